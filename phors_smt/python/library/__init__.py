"""The built-ins and modules that programs may use. Those that call back are in `prelude/`."""
