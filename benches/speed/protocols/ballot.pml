chan votes = [SIZE] of { bool };
chan results[SIZE] = [1] of { bool };
proctype member(chan result) {
  xr result; bool has_objected, is_carried;
  if
  :: votes!true
  :: atomic { votes!false; has_objected = true }
  fi;
  result?is_carried;
  assert(!(is_carried && has_objected))
}
active proctype chair() {
  xr votes; byte i; bool is_aye, is_carried = true;
  atomic { for (i : 0 .. SIZE - 1) { run member(results[i]) } };
  for (i : 1 .. SIZE) { votes?is_aye; is_carried = is_carried && is_aye; is_aye = false };
  atomic { for (i : 0 .. SIZE - 1) { results[i]!is_carried } }
}
