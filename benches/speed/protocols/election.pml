chan wire[SIZE] = [SIZE] of { byte };
proctype node(chan from, to; byte own) {
  xr from; xs to; byte seen;
  to!own;
end: do
  :: from?seen ->
     if
     :: seen > own -> to!seen
     :: else -> assert(seen != own || own == SIZE)
     fi
  od
}
init { byte i; atomic { for (i : 0 .. SIZE - 1) { run node(wire[i], wire[(i + 1) % SIZE], SIZE - i) } } }
