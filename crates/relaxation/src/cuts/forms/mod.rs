//! Cuts that tie together the products of a quadratic form.

mod bilinear_block;
mod cut_lp;
mod cycles;
mod disjunctive;
mod eigenvectors;
#[cfg(test)]
mod testing;

use bilinea_domain::{Domain, Implications};

use crate::Separator;

bilinea_model::settings! {
    /// Cuts for quadratic forms.
    pub struct FormSettings {
        /// Triangle and odd-cycle inequalities.
        odd_cycles: bool = true,
        /// Eigenvector cuts on small blocks whose products all have columns.
        eigenvectors: bool = true,
        /// Disjunctive cuts for bilinear forms.
        disjunctive: disjunctive::DisjunctiveSettings = disjunctive::DisjunctiveSettings::default(),
    }
}

/// The families that `settings` ask for and the problem has a use for.
pub(super) fn families(
    domain: &Domain<'_>,
    implications: &Implications,
    settings: &FormSettings,
) -> Vec<Box<dyn Separator>> {
    let mut families: Vec<Box<dyn Separator>> = Vec::new();
    if settings.odd_cycles
        && let Some(cycles) = cycles::OddCycles::new(domain, implications)
    {
        families.push(Box::new(cycles));
    }
    if settings.eigenvectors
        && let Some(eigenvectors) = eigenvectors::Eigenvectors::new(domain)
    {
        families.push(Box::new(eigenvectors));
    }
    if let Some(disjunctive) = disjunctive::Disjunctive::new(domain, &settings.disjunctive) {
        families.push(Box::new(disjunctive));
    }
    families
}
