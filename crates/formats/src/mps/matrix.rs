//! What the entries of the quadratic sections mean.

use bilinea_model::{VarId, merge_terms};

use crate::source::{Result, Source};

/// What a quadratic section lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Matrix {
    /// One triangle of `Q` in `x'Qx / 2`.
    Triangle,
    /// All of `Q` in `x'Qx / 2`.
    Halved,
    /// All of `Q` in `x'Qx`.
    Whole,
}

/// A quadratic section. A row of `None` is an objective that ROWS does not list.
pub struct Block<'a> {
    pub header: &'a str,
    pub matrix: Matrix,
    pub row: Option<usize>,
    pub entries: Vec<((VarId, VarId), f64)>,
}

impl Block<'_> {
    pub fn scale_to_face_value(&mut self, source: &Source) -> Result<()> {
        let (on_diagonal, off_diagonal) = match self.matrix {
            Matrix::Whole => return Ok(()),
            Matrix::Halved if self.is_symmetric() => (0.5, 0.5),
            Matrix::Halved => {
                return Err(source.error(self.header, "QMATRIX is not symmetric; one triangle belongs in QUADOBJ"));
            }
            Matrix::Triangle if self.entries.iter().any(|&((x, y), q)| x != y && q != 0.0) && self.is_symmetric() => {
                source.warn(self.header, "this section lists both triangles and is read like QMATRIX");
                (0.5, 0.5)
            }
            Matrix::Triangle => (0.5, 1.0),
        };
        for ((x, y), value) in &mut self.entries {
            *value *= if x == y { on_diagonal } else { off_diagonal };
        }
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        let mut upper: Vec<_> = self.entries.iter().copied().filter(|((x, y), _)| x < y).collect();
        let mut lower: Vec<_> =
            self.entries.iter().filter(|((x, y), _)| x > y).map(|&((x, y), q)| ((y, x), q)).collect();
        merge_terms(&mut upper);
        merge_terms(&mut lower);
        // Writers that compute both triangles may round them differently.
        upper.len() == lower.len()
            && upper.iter().zip(&lower).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= 1e-9 * a.1.abs())
    }
}
