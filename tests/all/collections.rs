//! A Powerset or a Bag has one form, however it was made.

use crate::generate::seeds;
use crate::helper::*;

#[test]
fn members_ascend_on_every_engine_and_in_c() {
    let scratch = Scratch::with(
        "process p; syntype Few = Integer constants -2:2 endsyntype; newtype Pair struct a, b Few; endnewtype;
         newtype Set Powerset(Few) endnewtype; newtype Heap Bag(Pair) endnewtype;
         newtype Both struct members Set; pairs Heap; endnewtype;
         signal put(Both), add(Few), has(Both, Boolean); dcl x, before Both, n Few;
         start; nextstate s; state s;
           input put(x); output has(x, x = before); task before := x; nextstate -;
           input add(n); task x.members := incl(n, x.members), x.pairs := incl((. n, -n .), x.pairs);
             output has(x, x = before); task before := x; nextstate -;
         endprocess;",
    );
    let spelt = |members: &[i32], pairs: &[(i32, i32)]| {
        let members = Vec::from_iter(members.iter().map(i32::to_string)).join(", ");
        let pairs = Vec::from_iter(pairs.iter().map(|(a, b)| format!("{{a {a}, b {b}}}"))).join(", ");
        format!("{{members {{{members}}}, pairs {{{pairs}}}}}")
    };
    let (mut trace, mut wanted) = (String::new(), String::new());
    let (mut members, mut pairs, mut before) = (Vec::new(), Vec::new(), spelt(&[], &[]));
    for mut random in seeds(200) {
        let [length, count, adds] = [4, 4, 3].map(|bound| random.below(bound));
        let mut few = || random.below(5) as i32 - 2;
        if adds == 0 && pairs.len() < 8 {
            let n = few();
            members.push(n);
            pairs.push((n, -n));
            trace += &format!("add({n})\n");
        } else {
            members = (0..length).map(|_| few()).collect();
            pairs = (0..count).map(|_| (few(), few())).collect();
            trace += &format!("put({})\n", spelt(&members, &pairs));
        }
        members.sort();
        members.dedup();
        pairs.sort();
        let now = spelt(&members, &pairs);
        wanted += &format!("has({now}, {})\n", now == before);
        before = now;
    }
    scratch.build_c();
    for program in
        ["sdlc run m.sdl --engine interp", "sdlc run m.sdl --engine checked", "sdlc run m.sdl --engine jit", "./m"]
    {
        assert_eq!(scratch.feed(program, &trace).ok(), wanted, "{program}");
    }
}
