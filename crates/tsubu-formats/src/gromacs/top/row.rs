//! One statement of a topology, taken word by word.

use crate::Problem;
use crate::text::Span;

#[derive(Clone, Copy)]
pub(super) struct Row<'a, 'w> {
    pub line: Span<'a>,
    /// The words that have not been taken.
    pub words: &'w [Span<'a>],
}

impl<'a> Row<'a, '_> {
    pub fn optional(&mut self) -> Option<Span<'a>> {
        self.words.split_off_first().copied()
    }

    pub fn word(&mut self, what: &str) -> Result<Span<'a>, Problem> {
        let missing = || format!("{what} is missing");
        self.optional().ok_or_else(|| self.line.error(missing()).remedy("complete the line"))
    }

    pub fn real(&mut self, what: &str) -> Result<f64, Problem> {
        self.word(what)?.real(what)
    }

    pub fn real_or(&mut self, default: f64, what: &str) -> Result<f64, Problem> {
        self.optional().map_or(Ok(default), |word| word.real(what))
    }

    /// The function type, which is 1 where the line ends before it.
    pub fn function(&mut self) -> Result<i32, Problem> {
        self.optional().map_or(Ok(1), |word| word.integer("the function type"))
    }

    /// An atom's index from 0, out of `atoms`.
    pub fn atom(&mut self, atoms: u64) -> Result<u32, Problem> {
        let word = self.word("an atom's number")?;
        let number: u32 = word.integer("an atom's number")?;
        number.checked_sub(1).filter(|&index| u64::from(index) < atoms).ok_or_else(|| {
            word.error(format!("there is no atom {number}: the atoms here are numbered from 1 to {atoms}"))
                .remedy("correct the number, or move these lines to the molecule that they belong to")
        })
    }

    /// `N` different atoms.
    pub fn atoms<const N: usize>(&mut self, atoms: u64) -> Result<[u32; N], Problem> {
        let mut indices = [0; N];
        for n in 0..N {
            indices[n] = self.atom(atoms)?;
            if indices[..n].contains(&indices[n]) {
                return Err(self.line.error(format!("atom {} is named twice", indices[n] + 1)).remedy("correct it"));
            }
        }
        Ok(indices)
    }

    /// The first `count` of the remaining numbers. Those of a free-energy state B may follow, and are not used. Nor is
    /// a remark after them, which GROMACS takes without its `;`.
    pub fn parameters(&mut self, count: usize) -> Result<Parameters, Problem> {
        let (numbers, rest) = self.words.split_at(self.words.iter().take_while(|word| !is_text(word)).count());
        if let Some(word) = rest.first().filter(|_| numbers.len() < count) {
            let problem = word.error(format!("`{word}` is no number and no macro"));
            return Err(problem.remedy("`#define` it, or start the comment with `;`"));
        }
        let mut values = Parameters::default();
        for (n, word) in numbers.iter().enumerate() {
            let value = word.real("a parameter")?;
            if n < count {
                values[n] = value;
            }
        }
        if numbers.len() < count || (count > 0 && numbers.len() > 2 * count + 1) {
            let message = format!("this function type takes {count} parameters, but has {}", numbers.len());
            return Err(self.line.error(message).remedy("correct the parameters or the function type"));
        }
        Ok(values)
    }
}

/// No function type has more than six.
pub(super) type Parameters = [f64; 6];

fn is_text(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic() || "_!#".contains(c)) && word.parse::<f64>().is_err()
}
