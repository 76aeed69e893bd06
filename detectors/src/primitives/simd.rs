//! The choice of vector instructions, made once at run time.

use std::sync::OnceLock;

/// A set of instructions. A value other than `Portable` exists only if this processor has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Detected),
    /// AVX-512 F, BW, VL and VNNI.
    #[cfg(target_arch = "x86_64")]
    Avx512(Detected),
}

/// Shows that the processor's features were checked. Only this module can make one.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Detected(());

impl Backend {
    /// Those that this processor runs, slowest first.
    pub(crate) fn available() -> Vec<Backend> {
        #[allow(unused_mut, reason = "other processors have the portable path alone")]
        let mut found = vec![Backend::Portable];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") {
                found.push(Backend::Avx2(Detected(())));
                if has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("avx512vnni") {
                    found.push(Backend::Avx512(Detected(())));
                }
            }
        }
        found
    }

    /// The fastest, or the one that `PERIODFLOW_SIMD` names if this processor runs it.
    pub(crate) fn chosen() -> Backend {
        static CHOSEN: OnceLock<Backend> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let (wanted, available) = (std::env::var("PERIODFLOW_SIMD").unwrap_or_default(), Backend::available());
            let named = available.iter().find(|backend| backend.name() == wanted);
            named.or(available.last()).copied().unwrap_or(Backend::Portable)
        })
    }

    fn name(self) -> &'static str {
        match self {
            Backend::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512(_) => "avx512",
        }
    }

    /// Runs `work`, compiled for these instructions as far as it is inlined.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn run<R>(self, work: impl FnOnce() -> R) -> R {
        match self {
            Backend::Portable => work(),
            // SAFETY: this variant exists only after AVX2 was detected.
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(_) => unsafe { with_avx2(work) },
            // SAFETY: this variant exists only after each of the function's features was detected.
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512(_) => unsafe { with_avx512(work) },
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,avx512f,avx512bw,avx512vl,avx512vnni")]
fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// The vector instructions in use: `"avx512"`, `"avx2"` or `"portable"`.
///
/// All give the same answers. The environment variable `PERIODFLOW_SIMD` picks a slower set.
pub fn simd_path() -> &'static str {
    Backend::chosen().name()
}
