//! The building blocks that several engines share.

pub(crate) mod align;
mod compare;
mod declared_length;
mod dictionary;
mod divisors;
pub(crate) mod fourier;
mod interned;
mod sampling;
mod shift_set;
mod simd;
pub(crate) mod sketch;

pub(crate) use compare::{common_prefix, common_suffix, count_equal, count_mismatches, count_pairs};
pub(crate) use compare::{differ, differences, majority, pack_flags};
pub(crate) use declared_length::DeclaredLength;
pub(crate) use dictionary::Dictionary;
pub(crate) use divisors::{greatest_common_divisor, proper_divisors, root_length};
pub(crate) use interned::{Buffered, Id, Ids, Interned, count_ids, index, with_ids};
pub(crate) use sampling::{SAMPLE, finite_mean, middle, quantile, scattered};
pub(crate) use shift_set::ShiftSet;
pub(crate) use simd::Backend;
pub use simd::simd_path;
