chan wants = [SIZE] of { byte, bool };
chan returns = [SIZE] of { bit };
chan told[SIZE] = [2] of { bit };
byte users; bool has_writer;
active [SIZE] proctype client() {
  bool writes;
  do
  :: atomic { if :: writes = true :: writes = false fi; wants!_pid, writes };
     d_step { told[_pid]?_; users++; has_writer = has_writer || writes; assert(!has_writer || users == 1) };
end: d_step { told[_pid]?_; users--; has_writer = false; writes = false; returns!0 }
  od
}
active proctype store() {
  xr wants; xr returns; bool holds[SIZE], writes, is_written; byte i, asker, awaited;
end: do
  :: atomic { wants?asker, writes;
       for (i : 0 .. SIZE - 1) {
         if
         :: holds[i] && (writes || is_written) -> told[i]!0; holds[i] = false; awaited++
         :: else
         fi }; i = 0; is_written = writes; writes = false;
       do
       :: awaited > 0 -> returns?_; awaited--
       :: else -> break
       od;
       holds[asker] = true; told[asker]!0; asker = 0 }
  od
}
