//! The pieces that the page is made of. All text from users passes through [`Text`].

use std::fmt::{self, Display};

/// A user's text, as the content of an element.
pub struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(formatter, "&#{};", u32::from(c)),
            _ if c.is_control() && c != '\n' => formatter.write_str(" "),
            _ => write!(formatter, "{c}"),
        })
    }
}

/// At most `length` characters of it.
pub fn shortened(text: &str, length: usize) -> String {
    let kept = text.chars().take(length - 1).chain(['…']);
    if text.chars().count() > length { kept.collect() } else { text.into() }
}

/// The pieces for all items, joined.
pub fn each<T>(items: impl IntoIterator<Item = T>, html: impl FnMut(T) -> String) -> String {
    items.into_iter().map(html).collect()
}

/// Nothing, if the body is empty.
pub fn section(heading: &str, class: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("<h2>{heading}</h2>\n<div class=\"{class}\">{body}</div>\n") }
}

pub fn figure(title: &str, legend: &str, view: [f64; 2], drawing: &str) -> String {
    let (title, [width, height]) = (Text(title), view);
    format!(
        "<figure><figcaption><b>{title}</b>{legend}</figcaption>\
         <svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\">{drawing}</svg></figure>\n"
    )
}

/// Names, in the colours of the series from the first on.
pub fn legend<'a>(names: impl Iterator<Item = &'a str>) -> String {
    each(names.enumerate(), |(k, name)| format!("<span><i class=\"s{k}\"></i>{}</span>", Text(&shortened(name, 60))))
}
