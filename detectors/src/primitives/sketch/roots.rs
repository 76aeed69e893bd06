//! Roots of polynomials over the field, after Cantor and Zassenhaus. Constant terms come first.

use super::field::{ORDER, Residue, dot};

pub(super) fn evaluate(polynomial: &[Residue], at: Residue) -> Residue {
    polynomial.iter().rev().fold(Residue::ZERO, |sum, &term| sum * at + term)
}

/// The quotient by `z − root`.
pub(super) fn without_root(polynomial: &[Residue], root: Residue) -> Vec<Residue> {
    divide(&mut polynomial.to_vec(), &[-root, Residue::ONE])
}

/// The roots, if there are as many different ones as the degree.
pub(super) fn distinct_roots(polynomial: &[Residue]) -> Option<Vec<Residue>> {
    /// Each try splits a product of distinct roots with probability one half or more.
    const TRIES: u64 = 64;
    let (mut roots, mut unsplit) = (Vec::new(), vec![monic(polynomial.to_vec())]);
    let mut offsets = (1..).map(Residue::new);
    while let Some(mut factor) = unsplit.pop() {
        match factor.len() {
            0 | 1 => {}
            2 => roots.push(-factor[0]),
            _ => {
                // `z + offset` is a square at about half of the roots.
                let part = offsets.by_ref().take(TRIES as usize).find_map(|offset| {
                    let mut test = half_power(offset, &factor);
                    test[0] -= Residue::ONE;
                    Some(common_factor(factor.clone(), test)).filter(|part| (2..factor.len()).contains(&part.len()))
                })?;
                unsplit.extend([divide(&mut factor, &part), part]);
            }
        }
    }
    Some(roots)
}

/// `(z + offset)^(ORDER / 2)` modulo a monic polynomial.
fn half_power(offset: Residue, modulus: &[Residue]) -> Vec<Residue> {
    let mut power = vec![Residue::ONE];
    for bit in (0..u64::BITS - (ORDER / 2).leading_zeros()).rev() {
        power = multiply(&power, &power);
        if (ORDER / 2) >> bit & 1 == 1 {
            power = multiply(&power, &[offset, Residue::ONE]);
        }
        divide(&mut power, modulus);
    }
    power
}

fn multiply(a: &[Residue], b: &[Residue]) -> Vec<Residue> {
    let term = |degree: usize| {
        let (from, to) = ((degree + 1).saturating_sub(b.len()), degree.min(a.len() - 1));
        dot(a[from..=to].iter().copied().zip(b[..=degree - from].iter().rev().copied()))
    };
    (0..a.len() + b.len() - 1).map(term).collect()
}

/// Divides by a monic polynomial. Returns the quotient, and leaves the remainder in `dividend`.
fn divide(dividend: &mut Vec<Residue>, divisor: &[Residue]) -> Vec<Residue> {
    let degree = divisor.len() - 1;
    // What the quotient's terms from `from` upwards contribute to the term of degree `at`.
    let made = |quotient: &[Residue], from: usize, at: usize| {
        dot(quotient[from..].iter().copied().zip(divisor[..at + 1 - from].iter().rev().copied()))
    };
    let mut quotient = vec![Residue::ZERO; dividend.len().saturating_sub(degree)];
    for index in (0..quotient.len()).rev() {
        quotient[index] = dividend[index + degree] - made(&quotient, index + 1, index + degree);
    }
    dividend.truncate(degree);
    for (at, term) in dividend.iter_mut().enumerate() {
        *term -= made(&quotient, 0, at);
    }
    quotient
}

fn monic(mut polynomial: Vec<Residue>) -> Vec<Residue> {
    while polynomial.pop_if(|term| *term == Residue::ZERO).is_some() {}
    let scale = polynomial.last().map_or(Residue::ONE, |leading| leading.inverse());
    polynomial.iter_mut().for_each(|term| *term *= scale);
    polynomial
}

/// The monic greatest common divisor, given a monic `a`.
fn common_factor(mut a: Vec<Residue>, b: Vec<Residue>) -> Vec<Residue> {
    let mut b = monic(b);
    while !b.is_empty() {
        divide(&mut a, &b);
        (a, b) = (b, monic(a));
    }
    a
}
