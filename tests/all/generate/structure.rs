//! A random system as SDL: its signals, and the blocks and channels around its processes.

use super::forms::Written;
use super::spelling::Speller;
use super::stores::STORES;
use super::style::{Form, Structure};
use super::system::*;

impl System {
    fn each(&self, text: impl Fn(usize) -> String) -> Vec<String> {
        (0..self.processes.len()).map(text).collect()
    }

    fn others(&self, k: usize) -> impl Iterator<Item = usize> {
        (0..self.processes.len()).filter(move |&other| other != k)
    }

    /// The types and constants that go beyond the core.
    pub fn data_definitions(&self) -> String {
        let mut stores = self.style.stores.map(|index| STORES[index].sdl).to_vec();
        stores.dedup();
        format!(
            "synonym is_on Boolean = {};
select if (is_on); syntype Letters = Charstring constants size(0:2) endsyntype; endselect;
syntype Zero = Integer constants 0:0 endsyntype;
newtype Members Powerset(R) endnewtype;\n{}\n",
            if self.has_external_synonym() { "external" } else { "true" },
            stores.join("\n")
        )
    }

    pub fn has_external_synonym(&self) -> bool {
        self.family == Family::Rich && self.style.sugar % 4 == 3
    }

    fn definitions(&self) -> String {
        let named = if self.family == Family::Core { "PId" } else { "PId, Zero" };
        let own = self.each(|k| format!("order{k}(R), poke{k}, data{k}(Pair), name{k}({named}), note{k}, ")).concat();
        let mut text =
            format!("signal {own}reply, ping, pong, both(R, R), record(Pair), lists(Row, Heap), chosen(Pick);\n");
        let mut shown = "ping, pong, both, record, lists, chosen".to_owned();
        if self.family != Family::Core {
            text += &self.data_definitions();
            text += "signal others(Real, Letters, Members);\n";
            shown += ", others";
        }
        if self.has_calls() {
            let delay = if self.style.delays { "" } else { " nodelay" };
            text += &format!("remote procedure add{delay}; fpar R; returns R;\n");
            text += "remote procedure add_to; fpar R, in/out R;\n";
        }
        text + &format!("signallist shown = {shown};\n")
    }

    /// The channel to a block that holds all, and its `connect` to the ways inside.
    fn outside(&self) -> [String; 2] {
        let inputs = self.each(|k| format!("order{k}, poke{k}")).join(", ");
        [
            format!(
                "channel outside from env to main with {inputs}; from main to env with (shown), reply; endchannel;\n"
            ),
            format!("connect outside and {};\n", self.each(|k| format!("outer{k}")).join(", ")),
        ]
    }

    fn routes(&self) -> String {
        let mut text = String::new();
        for k in 0..self.processes.len() {
            text += &format!(
                "signalroute outer{k} from env to p{k} with order{k}, poke{k}; from p{k} to env with (shown), reply;\n"
            );
            for to in self.others(k) {
                text += &format!("signalroute r{k}{to} from p{k} to p{to} with data{to}, name{to}, note{to}, reply;\n");
            }
        }
        text
    }

    fn channels(&self) -> String {
        let via = if self.style.structure == Structure::Types { " via door" } else { "" };
        let delay = if self.style.delays { "" } else { " nodelay" };
        let mut text = String::new();
        for k in 0..self.processes.len() {
            text += &format!(
                "channel outer{k} from env to b{k}{via} with order{k}, poke{k}; \
                 from b{k}{via} to env with (shown), reply; endchannel;\n"
            );
            for to in self.others(k) {
                // A call travels whether or not a channel lists it.
                let lists_calls = to == 0 && self.has_calls() && self.has_routes;
                let calls = if lists_calls { ", procedure add, procedure add_to" } else { "" };
                text += &format!(
                    "channel c{k}{to}{delay} from b{k}{via} to b{to}{via} \
                     with data{to}, name{to}, note{to}, reply{calls}; endchannel;\n"
                );
            }
        }
        text
    }

    fn block_type(&self, k: usize, process: &Written) -> String {
        let sent: String = self.others(k).map(|to| format!(", data{to}, name{to}, note{to}")).collect();
        // The parent makes an instance of a virtual type, which the child then fills in.
        let [parent, child] = match self.style.forms[k] {
            Form::Inherited => [
                format!(
                    "virtual process type Inner{k} atleast Parent{k} inherits Parent{k}; endprocess type;\n{}",
                    process.here.replace("Child", "Inner")
                ),
                format!("redefined process type Inner{k} inherits Child{k}; endprocess type;\n"),
            ],
            _ => [String::new(), process.here.clone()],
        };
        format!(
            "block type Bare{k}; gate door in with order{k}, poke{k}, data{k}, name{k}, note{k}, reply; \
             out with (shown), reply{sent};\n{parent}endblock type;
block type Cell{k} inherits Bare{k};\n{child}endblock type;\n"
        )
    }

    pub fn sdl(&self) -> String {
        let written: Vec<Written> = (0..self.processes.len()).map(|k| Speller::new(self, k).written()).collect();
        let definitions = self.definitions();
        let types = self.each(|k| written[k].types.clone()).concat();
        let processes = self.each(|k| written[k].here.clone()).concat();
        let blocks = self.each(|k| format!("block b{k};\n{}endblock;\n", written[k].here)).concat();
        let [outside, connect] = self.outside();
        let channels = self.channels();
        let system = |inside: String| format!("system s;\n{definitions}{inside}endsystem;\n");
        let whole = match self.style.structure {
            Structure::OneBlock if self.has_routes => {
                system(format!("{outside}block main;\n{}{connect}{types}{processes}endblock;\n", self.routes()))
            }
            Structure::OneBlock => system(format!("block main;\n{types}{processes}endblock;\n")),
            Structure::Blocks => system(format!("{types}{channels}{blocks}")),
            Structure::Substructure => system(format!(
                "{types}{outside}block main; substructure;\n{channels}{connect}{blocks}endsubstructure; endblock;\n"
            )),
            Structure::Types => format!(
                "package parts;\n{definitions}{types}{}system type Whole;\n{channels}{}endsystem type;\nendpackage;
use Kinds; use parts;\nsystem s : Whole;\n",
                self.each(|k| self.block_type(k, &written[k])).concat(),
                self.each(|k| format!("block b{k} : Cell{k};\n")).concat()
            ),
            Structure::Project => unreachable!("a project is many files"),
        };
        format!("use Kinds comment 'types.asn';\n{whole}{}", self.each(|k| written[k].referenced.clone()).concat())
    }
}
