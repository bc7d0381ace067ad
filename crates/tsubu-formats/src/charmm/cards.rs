//! CHARMM's input as cards: lines of words, which may be continued.

use crate::text::{Lines, Span};

/// The words of a line and of those that it continues on, without comments. There is at least one.
pub(super) type Card<'a> = Vec<Span<'a>>;

#[derive(Clone)]
pub(super) struct Cards<'a>(pub Lines<'a>);

impl<'a> Iterator for Cards<'a> {
    type Item = Card<'a>;

    fn next(&mut self) -> Option<Card<'a>> {
        let mut card = Card::new();
        for line in self.0.by_ref().filter(|line| !line.trim_ascii_start().starts_with('*')) {
            card.extend(line.before(&['!']).words());
            if card.pop_if(|word| &**word == "-").is_none() && !card.is_empty() {
                break;
            }
        }
        (!card.is_empty()).then_some(card)
    }
}

/// CHARMM knows a keyword by its first four letters.
pub(super) fn keyword(word: &str) -> String {
    word.chars().take(4).map(|c| c.to_ascii_uppercase()).collect()
}
