"""Runs a kernel as compiled for the processor in hand.

The whole call tree is compiled a second time with AVX2. Arithmetic is neither fused nor reordered, so both copies give
the same bits. LAMMPS_SURFACE_SIMD=0 chooses the plain copy.
"""

from libc.stdint cimport uint64_t

cdef extern from * nogil:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #include <cstdlib>
    template <class Kernel, Kernel* kernel>
    __attribute__((target("avx2,bmi,bmi2,popcnt"), flatten)) static int run_with_avx2(void* work) {
        return kernel(work);
    }
    static inline bool avx2_is_usable() {
        const char* setting = std::getenv("LAMMPS_SURFACE_SIMD");
        return !(setting && *setting == '0') && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
    }
    #define RUN_WIDEST(kernel, work) (avx2_is_usable() ? run_with_avx2<decltype(kernel), kernel>(work) : kernel(work))
    #else
    #define RUN_WIDEST(kernel, work) kernel(work)
    #endif
    """
    int run_widest "RUN_WIDEST"(int (*kernel)(void*) except -1 nogil, void* work) except -1
    int bit_count "__builtin_popcountll"(uint64_t word)
