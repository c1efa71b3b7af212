//! A random system as a TASTE project, in the folder `m`. A GUI stands for the environment.

use super::spelling::{SHOWN, Speller};
use super::system::*;

struct Connection {
    from: String,
    to: String,
    signal: String,
    types: &'static [&'static str],
}

impl Connection {
    fn interface(&self, side: &str) -> String {
        let parameter = |(at, ty)| format!("<Input_Parameter name='x{at}' type='{ty}'/>");
        let parameters: String = self.types.iter().enumerate().map(parameter).collect();
        format!("  <{side}_Interface name='{}' kind='Sporadic'>{parameters}</{side}_Interface>\n", self.signal)
    }

    fn element(&self) -> String {
        let Connection { from, to, signal, .. } = self;
        format!(
            "<Connection><Source func_name='{from}' ri_name='{signal}'/>\
             <Target func_name='{to}' pi_name='{signal}'/></Connection>\n"
        )
    }
}

fn function(name: &str, language: &str, connections: &[Connection]) -> String {
    let provided = connections.iter().filter(|each| each.to == name).map(|each| each.interface("Provided"));
    let required = connections.iter().filter(|each| each.from == name).map(|each| each.interface("Required"));
    let interfaces: std::collections::BTreeSet<String> = provided.chain(required).collect();
    format!("<Function name='{name}' language='{language}'>\n{}</Function>\n", String::from_iter(interfaces))
}

impl System {
    fn connections(&self) -> Vec<Connection> {
        let mut all = Vec::new();
        let mut join = |from: &str, to: &str, signal: String, types| {
            all.push(Connection { from: from.to_owned(), to: to.to_owned(), signal, types })
        };
        for k in 0..self.processes.len() {
            let own = format!("p{k}");
            join("gui", &own, format!("order{k}"), &["R"]);
            join("gui", &own, format!("poke{k}"), &[]);
            for shown in SHOWN {
                join(&own, "gui", shown.signal.to_owned(), shown.types);
            }
            for to in (0..self.processes.len()).filter(|&to| to != k) {
                join(&own, &format!("p{to}"), format!("data{to}"), &["Pair"]);
                join(&own, &format!("p{to}"), format!("note{to}"), &[]);
            }
        }
        // With no other function, these inputs still need an interface.
        if self.processes.len() == 1 {
            join("gui", "p0", "data0".to_owned(), &["Pair"]);
            join("gui", "p0", "note0".to_owned(), &[]);
        }
        all
    }

    pub fn project(&self) -> Vec<(String, String)> {
        let connections = self.connections();
        let mut view = function("gui", "GUI", &connections);
        let mut files = vec![("m/types.asn".to_owned(), self.asn1())];
        for k in 0..self.processes.len() {
            view += &function(&format!("p{k}"), "SDL", &connections);
            let text =
                format!("process p{k};\n{}{}endprocess;\n", self.data_definitions(), Speller::new(self, k).contents());
            files.push((format!("m/work/p{k}/SDL/src/p{k}.pr"), text));
        }
        view.extend(connections.iter().map(Connection::element));
        let view = format!("<InterfaceView asn1file='types.asn'>\n{view}</InterfaceView>\n");
        files.push(("m/interfaceview.xml".to_owned(), view));
        files
    }
}
