//! The numbers, other than those of atoms, that a run needs in order to go on exactly as it would have.

use std::collections::BTreeMap;

use bytemuck::Pod;

use crate::Error;

/// Lists of numbers by name. The names and their meanings are part of the checkpoint format: a later release may add
/// names, but must go on reading these.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record(pub BTreeMap<String, Vec<f64>>);

impl Record {
    /// `T` consists of `f64` only.
    pub(crate) fn put<T: Pod>(&mut self, name: &str, value: T) {
        self.put_list(name, &[value]);
    }

    pub(crate) fn put_list<T: Pod>(&mut self, name: &str, values: &[T]) {
        self.0.insert(name.into(), bytemuck::cast_slice(values).to_vec());
    }

    pub(crate) fn get<T: Pod>(&self, name: &str) -> Result<T, Error> {
        self.list(name)?.first().copied().ok_or_else(|| damaged(name))
    }

    pub(crate) fn list<T: Pod>(&self, name: &str) -> Result<Vec<T>, Error> {
        let numbers = self.0.get(name).and_then(|numbers| bytemuck::try_cast_slice(numbers).ok());
        numbers.map(<[T]>::to_vec).ok_or_else(|| damaged(name))
    }

    /// Overwrites `values`, which must be as many as were stored.
    pub(crate) fn fill<T: Pod>(&self, name: &str, values: &mut [T]) -> Result<(), Error> {
        let stored =
            Some(self.list(name)?).filter(|stored| stored.len() == values.len()).ok_or_else(|| damaged(name))?;
        values.copy_from_slice(&stored);
        Ok(())
    }
}

fn damaged(name: &str) -> Error {
    Error::Input(format!(
        "the checkpoint has no `{name}` that fits these settings; resume with the inputs that wrote it"
    ))
}
