"""One module a method. `hilf` is the part that T162 and D5080 share; `straddle` is T162's."""
