#define MOST (4 * SIZE)
chan wire[SIZE + 1] = [MOST] of { byte };
proctype filter(chan from, to) {
  xr from; xs to; byte prime, seen;
end_empty: from?prime;
  assert(prime != 91);
end: do
  :: from?seen ->
     if
     :: seen % prime != 0 -> to!seen
     :: else
     fi
  od
}
init {
  byte i;
  atomic {
    for (i : 2 .. MOST - 1) { wire[0]!i };
    for (i : 0 .. SIZE - 1) { run filter(wire[i], wire[i + 1]) }
  }
}
