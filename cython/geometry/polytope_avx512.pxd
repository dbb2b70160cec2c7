"""The cuts of polytope.pxd for up to 32 corners, held in AVX-512 registers. Each gives the same bits as `_cut` does.

A plain cut spends half its time on mispredicted branches. Here half-edges are bytes, and a cut is a fixed sequence of
permutations.
"""

from libc.stdint cimport uint16_t, uint32_t, uint64_t

cdef extern from * nogil:
    """
    #if defined(__x86_64__) && (__GNUC__ >= 9 || __clang_major__ >= 10)
    #include <immintrin.h>
    #define IN_REGISTERS __attribute__((target( \\
        "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,avx512vbmi2,avx512bitalg,bmi,bmi2,popcnt")))
    #define EACH(j, count) _Pragma("GCC unroll 4") for (int j = 0; j < count; j++)

    /* Of 32 numbers, those that belong to the corners of eight half-edges. */
    IN_REGISTERS static inline __m512d at_corners(const __m512d* values, __m512i half_edges) {
        __m512i corners = _mm512_srli_epi64(half_edges, 2);
        return _mm512_mask_blend_pd(
            _mm512_test_epi64_mask(half_edges, _mm512_set1_epi64(64)),
            _mm512_permutex2var_pd(values[0], corners, values[1]),
            _mm512_permutex2var_pd(values[2], corners, values[3]));
    }

    /* Eight words, each of a byte from a, b and c. */
    IN_REGISTERS static inline __m512i interleaved(__m512i a, __m512i b, __m512i c) {
        const __m512i from_two = _mm512_setr_epi32(
            0x4000, 0x4101, 0x4202, 0x4303, 0x4404, 0x4505, 0x4606, 0x4707, 0, 0, 0, 0, 0, 0, 0, 0);
        return _mm512_mask_permutexvar_epi8(
            _mm512_permutex2var_epi8(a, from_two, b), 0x4444444444444444, _mm512_slli_epi32(from_two, 16), c);
    }

    IN_REGISTERS static inline __m512i repeated(__m512i bytes) {
        return _mm512_broadcastq_epi64(_mm512_castsi512_si128(bytes));
    }

    IN_REGISTERS static int cut_in_registers(
        double* x, double* y, double* z, uint16_t* twins, uint16_t* faces, uint32_t* living,
        const double* planes, int stride, int count, double slack, int label, uint64_t* cutting
    ) {
        const __m512i eighths = _mm512_mullo_epi64(
            _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7), _mm512_set1_epi64(0x0101010101010101));
        const __m512i counting = _mm512_add_epi8(_mm512_slli_epi64(eighths, 3), _mm512_set1_epi64(0x0706050403020100));
        double* axes[3] = {x, y, z};
        __m512d at[3][4], depth[4];
        __m512i twin[2], face[2];
        uint32_t alive = *living;
        EACH(axis, 3) EACH(j, 4) at[axis][j] = _mm512_loadu_pd(axes[axis] + 8 * j);
        const __m512i low_bytes = _mm512_add_epi8(counting, counting);
        EACH(j, 2) {
            twin[j] = _mm512_permutex2var_epi8(
                _mm512_loadu_si512(twins + 64 * j), low_bytes, _mm512_loadu_si512(twins + 64 * j + 32));
            face[j] = _mm512_permutex2var_epi8(
                _mm512_loadu_si512(faces + 64 * j), low_bytes, _mm512_loadu_si512(faces + 64 * j + 32));
        }

        int done = 0;
        for (*cutting = 0; done < count; done++) {
            const double* plane = planes + done * stride;
            uint32_t lost = 0;
            EACH(j, 4) {
                depth[j] = plane[0] * at[0][j] + plane[1] * at[1][j] + plane[2] * at[2][j] - plane[3];
                lost |= (uint32_t)_mm512_cmp_pd_mask(depth[j], _mm512_set1_pd(slack), _CMP_GT_OQ) << 8 * j;
            }
            lost &= alive;
            if (!lost) continue;

            uint64_t leaves_lost[2], enters_lost[2], severed[2];
            EACH(j, 2) {
                leaves_lost[j] = 7 * _pdep_u64(lost >> 16 * j, 0x1111111111111111);
                enters_lost[j] = _mm512_bitshuffle_epi64_mask(_mm512_set1_epi32(lost), _mm512_srli_epi16(twin[j], 2));
                severed[j] = leaves_lost[j] & ~enters_lost[j];
            }
            int low_cuts = __builtin_popcountll(severed[0]), cuts = low_cuts + __builtin_popcountll(severed[1]);
            if (cuts > 8 || cuts > __builtin_popcount(~alive)) break;
            uint32_t lanes = (1 << cuts) - 1, made = _pdep_u32(lanes, ~alive);
            uint64_t high_lanes = ~0ULL << low_cuts;

            /* Byte k of these belongs to the k-th new corner. */
            __m512i out = _mm512_mask_expand_epi8(
                _mm512_maskz_compress_epi8(severed[0], counting), high_lanes,
                _mm512_maskz_compress_epi8(severed[1], _mm512_add_epi8(counting, _mm512_set1_epi8(64))));
            __m512i back = _mm512_permutex2var_epi8(twin[0], out, twin[1]);
            __m512i left = _mm512_permutex2var_epi8(face[0], out, face[1]);
            __m512i right = _mm512_permutex2var_epi8(face[0], back, face[1]);
            __m512i fresh = _mm512_maskz_compress_epi8(made, _mm512_slli_epi16(counting, 2));

            /* All pairs of new corners, to find the two on each face. */
            uint64_t pairs = lanes * _pdep_u64(lanes, 0x0101010101010101);
            uint64_t next = _mm512_mask_cmpeq_epi8_mask(pairs, _mm512_permutexvar_epi8(eighths, right), repeated(left));
            uint64_t last = _mm512_mask_cmpeq_epi8_mask(pairs, _mm512_permutexvar_epi8(eighths, left), repeated(right));
            if (__builtin_popcountll(next) != cuts) break;
            __m512i new_twins = interleaved(
                back, _mm512_maskz_compress_epi8(next, _mm512_add_epi8(repeated(fresh), _mm512_set1_epi8(2))),
                _mm512_maskz_compress_epi8(last, _mm512_add_epi8(repeated(fresh), _mm512_set1_epi8(1))));
            __m512i new_faces = interleaved(left, right, _mm512_set1_epi8(label++));
            __m512i low_ends = _mm512_maskz_expand_epi8(severed[0], fresh);
            __m512i high_ends = _mm512_maskz_expand_epi8(severed[1], _mm512_maskz_compress_epi8(high_lanes, fresh));
            __m512i lane_of = _mm512_maskz_expand_epi8(made, counting);
            EACH(j, 2) {
                __m512i lane = _mm512_cvtepu8_epi32(
                    j ? _mm512_extracti32x4_epi32(lane_of, 1) : _mm512_castsi512_si128(lane_of));
                twin[j] = _mm512_mask2_permutex2var_epi8(low_ends, twin[j], enters_lost[j], high_ends);
                twin[j] = _mm512_mask_permutexvar_epi32(twin[j], made >> 16 * j, lane, new_twins);
                face[j] = _mm512_mask_permutexvar_epi32(face[j], made >> 16 * j, lane, new_faces);
            }

            __m512i gone = _mm512_cvtepu8_epi64(_mm512_castsi512_si128(out));
            __m512i kept = _mm512_cvtepu8_epi64(_mm512_castsi512_si128(back));
            __m512d kept_depth = at_corners(depth, kept);
            __m512d fraction = _mm512_max_pd(
                _mm512_setzero_pd(), _mm512_maskz_div_pd(lanes, kept_depth, kept_depth - at_corners(depth, gone)));
            EACH(axis, 3) {
                __m512d start = at_corners(at[axis], kept);
                __m512d corners = start + fraction * (at_corners(at[axis], gone) - start);
                EACH(j, 4) {
                    __m512i lane = _mm512_permutexvar_epi8(_mm512_add_epi8(eighths, _mm512_set1_epi8(8 * j)), lane_of);
                    at[axis][j] = _mm512_mask_permutexvar_pd(at[axis][j], made >> 8 * j, lane, corners);
                }
            }
            alive = (alive & ~lost) | made;
            *cutting |= 1ULL << done;
        }

        *living = alive;
        EACH(axis, 3) EACH(j, 4) _mm512_storeu_pd(axes[axis] + 8 * j, at[axis][j]);
        EACH(j, 4) {
            __m512i half = _mm512_add_epi8(_mm512_cvtepu8_epi16(_mm512_castsi512_si256(counting)),
                                           _mm512_set1_epi16(32 * (j & 1)));
            _mm512_storeu_si512(twins + 32 * j, _mm512_maskz_permutexvar_epi8(0x5555555555555555, half, twin[j / 2]));
            _mm512_storeu_si512(faces + 32 * j, _mm512_maskz_permutexvar_epi8(0x5555555555555555, half, face[j / 2]));
        }
        return done;
    }
    #else
    #define cut_in_registers(...) 0
    #endif
    """
    # Cuts by up to 64 planes, each four numbers and `stride` apart, with labels from `label` up to 255. Returns how
    # many it has dealt with before one that needs the plain cut, and sets a bit of `cutting` for each that cut.
    int cut_in_registers(
        double* x, double* y, double* z, uint16_t* twins, uint16_t* faces, uint32_t* living,
        const double* planes, int stride, int count, double slack, int label, uint64_t* cutting,
    )
