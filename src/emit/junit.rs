//! The results of tests as JUnit XML.

use super::escape_markup as escape;

pub struct Case {
    pub name: String,
    pub seconds: f64,
    /// With its failure, if it has one, or else why it could not be checked.
    pub outcome: Result<Option<String>, String>,
}

pub fn report(suite: &str, cases: &[Case]) -> String {
    let suite = escape(suite);
    let element = |Case { name, seconds, outcome }: &Case| {
        let trouble = |tag: &str, text: &str| {
            format!("<{tag} message=\"{}\">{}</{tag}>", escape(text.lines().next().unwrap_or_default()), escape(text))
        };
        let inside = match outcome {
            Ok(failure) => failure.as_ref().map_or(String::new(), |text| trouble("failure", text)),
            Err(text) => trouble("error", text),
        };
        format!(
            "    <testcase classname=\"{suite}\" name=\"{}\" time=\"{seconds:.3}\">{inside}</testcase>\n",
            escape(name)
        )
    };
    let totals = format!(
        "tests=\"{}\" failures=\"{}\" errors=\"{}\" time=\"{:.3}\"",
        cases.len(),
        cases.iter().filter(|case| matches!(case.outcome, Ok(Some(_)))).count(),
        cases.iter().filter(|case| case.outcome.is_err()).count(),
        cases.iter().map(|case| case.seconds).sum::<f64>()
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite name=\"{suite}\" {totals}>\n{}  </testsuite>\n</testsuites>\n",
        cases.iter().map(element).collect::<String>()
    )
}
