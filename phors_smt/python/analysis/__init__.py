"""From runs of the machine to a graph of states, and from that to a scheme."""
