"""Every tactic. Of two with equal claims, the earlier one advances."""

from __future__ import annotations

from phors_smt.search.tactics.above import Above, Cones, Grid, GridCones
from phors_smt.search.tactics.algebraic import Decide, Isolate
from phors_smt.search.tactics.base import Tactic
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.complement import Complement
from phors_smt.search.tactics.ending import Endless, Growing, SurelyEnds
from phors_smt.search.tactics.exact import Exact
from phors_smt.search.tactics.meshes import Interpolated, TangentsBelow, TangentsOfComplement
from phors_smt.search.tactics.planar import Planar
from phors_smt.search.tactics.poles import NearPoles
from phors_smt.search.tactics.single import Discrete, Unreachable
from phors_smt.search.tactics.sparse import Sparse
from phors_smt.search.tactics.summarised import Summarised, SummarisedInPart
from phors_smt.search.tactics.unbounded import Unbounded

TACTICS: list[type[Tactic]] = [
    Summarised,
    SummarisedInPart,
    Planar,
    Unbounded,
    Endless,
    Sparse,
    Decide,
    Exact,
    Below,
    Growing,
    SurelyEnds,
    Above,
    Grid,
    GridCones,
    Discrete,
    Cones,
    NearPoles,
    Complement,
    TangentsBelow,
    TangentsOfComplement,
    Interpolated,
    Unreachable,
    Isolate,
]
