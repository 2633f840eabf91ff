/* The vector loops, written once for any `real` and vector size. simd.pxd says what each does. */
#define F(name) JOIN(JOIN(name##_, real), ISA)
#define V F(vector)
#define AT(p) (*(V *)(p))
#define LANES ((int)(sizeof(V) / sizeof(real)))

#ifdef __GNUC__
typedef real V __attribute__((vector_size(BYTES), aligned(sizeof(real)), may_alias));
#define LANE(v, i) ((v)[i])
#define INLINE static inline __attribute__((always_inline)) TARGET
#define PREFETCH(p) __builtin_prefetch(p, 1)
#else
typedef real V;
#define LANE(v, i) (v)
#define INLINE static __forceinline
#define PREFETCH(p)
#endif

INLINE V F(all)(real x) {
    V zero = {0};
    return x - zero;
}

#if BYTES == 64
#define MAX(a, b) ((V)JOIN(_mm512_max_, SUFFIX)(a, b))
#define MIN(a, b) ((V)JOIN(_mm512_min_, SUFFIX)(a, b))
#define AT_LEAST(a, b) ((unsigned)JOIN(JOIN(_mm512_cmp_, SUFFIX), _mask)(a, b, _CMP_GE_OQ))
#elif BYTES == 32
#define MAX(a, b) ((V)JOIN(_mm256_max_, SUFFIX)(a, b))
#define MIN(a, b) ((V)JOIN(_mm256_min_, SUFFIX)(a, b))
#define AT_LEAST(a, b) \
    ((unsigned)JOIN(_mm256_movemask_, SUFFIX)(JOIN(_mm256_cmp_, SUFFIX)(a, b, _CMP_GE_OQ)))
#else
INLINE V F(max)(V a, V b) {
    for (int i = 0; i < LANES; i++) LANE(a, i) = LANE(a, i) > LANE(b, i) ? LANE(a, i) : LANE(b, i);
    return a;
}
INLINE unsigned F(at_least)(V a, V b) {
    unsigned bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (unsigned)(LANE(a, i) >= LANE(b, i)) << i;
    return bits;
}
#define MAX(a, b) F(max)(a, b)
#define MIN(a, b) (-F(max)(-(a), -(b)))
#define AT_LEAST(a, b) F(at_least)(a, b)
#endif

INLINE V F(abs)(V a) { return MAX(a, -a); }

INLINE int F(lowest)(unsigned long long bits) {
#ifdef __GNUC__
    return __builtin_ctzll(bits);
#else
    int lowest = 0;
    while (!(bits >> lowest & 1)) lowest++;
    return lowest;
#endif
}

INLINE real F(top)(V a) {
#if BYTES == 64
    return JOIN(_mm512_reduce_max_, SUFFIX)(a);
#else
    real top = LANE(a, 0);
    for (int i = 1; i < LANES; i++) top = LANE(a, i) > top ? LANE(a, i) : top;
    return top;
#endif
}

/* `vectors` is a constant at every call, so the sums stay in registers. */
INLINE void F(combine_strip)(real *out, const real *const *rows, const double *coef, int k, int at,
                             int vectors) {
    V sum[8];
    for (int v = 0; v < vectors; v++) sum[v] = F(all)(0);
    for (int a = 0; a < k; a++) {
        V c = F(all)((real)coef[a]);
        for (int v = 0; v < vectors; v++) sum[v] += c * AT(rows[a] + at + v * LANES);
    }
    for (int v = 0; v < vectors; v++) AT(out + at + v * LANES) = sum[v];
}

static TARGET void F(combine)(void *out, const void *const *rows, const double *coef, int k, int m) {
    const real *const *from = (const real *const *)rows;
    int at = 0;
    for (; at + 8 * LANES <= m; at += 8 * LANES) F(combine_strip)(out, from, coef, k, at, 8);
    if (at + 4 * LANES <= m) F(combine_strip)(out, from, coef, k, at, 4), at += 4 * LANES;
    if (at + 2 * LANES <= m) F(combine_strip)(out, from, coef, k, at, 2), at += 2 * LANES;
    if (at + LANES <= m) F(combine_strip)(out, from, coef, k, at, 1);
}

static TARGET void F(gather)(double *out, int stride, const void *const *rows, const int *index,
                             int k) {
#if BYTES == 64
    for (int b = 0; b < k; b += LANES) {
        unsigned used = k - b >= LANES ? ~0u : (1u << (k - b)) - 1;
#if IS_DOUBLE
        __m256i at = _mm256_maskz_loadu_epi32(used, index + b);
        for (int a = 0; a < k; a++)
            AT(out + (size_t)a * stride + b) =
                _mm512_mask_i32gather_pd(_mm512_setzero_pd(), used, at, rows[a], 8);
#else
        __m512i at = _mm512_maskz_loadu_epi32(used, index + b);
        double *to = out + b;
        if (k - b > 8)
            for (int a = 0; a < k; a++, to += stride) {
                __m512 x = _mm512_mask_i32gather_ps(_mm512_setzero_ps(), used, at, rows[a], 4);
                _mm512_storeu_pd(to, _mm512_cvtps_pd(_mm512_castps512_ps256(x)));
                _mm512_storeu_pd(to + 8, _mm512_cvtps_pd(_mm512_extractf32x8_ps(x, 1)));
            }
        else
            for (int a = 0; a < k; a++, to += stride)
                _mm512_storeu_pd(to, _mm512_cvtps_pd(_mm256_mmask_i32gather_ps(
                    _mm256_setzero_ps(), used, _mm512_castsi512_si256(at), rows[a], 4)));
#endif
    }
#else
    for (int a = 0; a < k; a++, out += stride) {
        memset(out + stride - THAVC_PAD, 0, THAVC_PAD * sizeof(double));
        for (int b = 0; b < k; b++) out[b] = ((const real *)rows[a])[index[b]];
    }
#endif
}

static TARGET void F(redo_corner)(void *out, const void *tile, size_t stride, int from, int to,
                                  const int *index, const double *coef, int k) {
    const real *rows = tile;
#if BYTES == 64 && !IS_DOUBLE
    __m512i lanes = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    __m512i at = _mm512_mullo_epi32(lanes, _mm512_set1_epi32((int)stride));
    __mmask16 done = (1u << to) - (1u << from);
    V sum = F(all)(0);
    for (int a = 0; a < k; a++)
        sum += (real)coef[a] * _mm512_mask_i32gather_ps(F(all)(0), done, at, rows + index[a], 4);
    AT(out) = _mm512_mask_blend_ps(done, AT(out), sum);
#else
    for (int first = from & ~3; first < to; first += 4) {
        real sum[4] = {0};
        for (int a = 0; a < k; a++)
            for (int i = 0; i < 4; i++)
                sum[i] += (real)coef[a] * rows[(first + i) * stride + index[a]];
        for (int i = 0; i < 4; i++)
            if (from <= first + i && first + i < to) ((real *)out)[first + i] = sum[i];
    }
#endif
}

INLINE V F(radius)(const real *weight, V r, int i) {
    if (weight) r *= AT(weight + i);
    return r;
}

#define OPEN_BOX                                   \
    const real *s = box->s, *weight = box->weight; \
    V r = F(all)((real)box->r)
#define RADIUS(i) F(radius)(weight, r, i)

static TARGET int F(near_edge)(const void *row, const thavc_box *box, double margin, int m,
                               int *found) {
    OPEN_BOX;
    const real *w = row;
    int count = 0;
#if BYTES != 64
    unsigned long long hits = 0;
#endif
    for (int i = 0; i < m; i += LANES) {
        unsigned bits = AT_LEAST(F(abs)(AT(w + i) - AT(s + i)), RADIUS(i) - (real)margin);
#if BYTES == 64
        __m512i lanes = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
        lanes = _mm512_add_epi32(lanes, _mm512_set1_epi32(i));
        _mm512_storeu_si512(found + count, _mm512_maskz_compress_epi32(bits, lanes));
        count += __builtin_popcount(bits);
#else
        /* Where the hits fall cannot be predicted, so branch on them once in 64 entries. */
        hits |= (unsigned long long)bits << (i & 63);
        if (((i + LANES) & 63) && i + LANES < m) continue;
        for (; hits; hits &= hits - 1) found[count++] = (i & ~63) + F(lowest)(hits);
#endif
    }
    return count;
}

static TARGET int F(settle)(void *row, const void *before, const thavc_box *box, double slack,
                            double overshoot, int m, int *found, double *excess, double *change) {
    OPEN_BOX;
    real *w = row;
    const real *old = before;
    V moved = F(all)(0);
    int count = 0;
    for (int i = 0; i < m; i += LANES) {
        V x = AT(w + i), centre = AT(s + i), radius = RADIUS(i), step = x - AT(old + i);
        V beyond = F(abs)(x - centre) - radius;
        for (unsigned bits = AT_LEAST(beyond, F(all)((real)slack)); bits; bits &= bits - 1) {
            int lane = F(lowest)(bits);
            excess[count] = LANE(beyond, lane);
            found[count++] = i + lane;
        }
        moved = MAX(moved, F(abs)(step));
        AT(w + i) = MIN(MAX(x + (real)overshoot * step, centre - radius), centre + radius);
    }
    *change = F(top)(moved);
    return count;
}

static TARGET void F(blend)(void *out, double a, const void *x, double b, const void *y,
                            const thavc_box *box, int m) {
    OPEN_BOX;
    for (int i = 0; i < m; i += LANES) {
        V w = (real)a * AT((const real *)x + i) + (real)b * AT((const real *)y + i);
        AT((real *)out + i) = MIN(MAX(w, AT(s + i) - RADIUS(i)), AT(s + i) + RADIUS(i));
    }
}

/* Transpose one square of SIDE x SIDE entries. */
#if BYTES == 16
#define SIDE 4
INLINE void F(transpose)(real *to, size_t to_stride, const real *from, size_t stride) {
    for (int i = 0; i < SIDE; i++)
        for (int j = 0; j < SIDE; j++) to[i * to_stride + j] = from[j * stride + i];
}
#elif IS_DOUBLE
#define SIDE 4
INLINE void F(transpose)(real *to, size_t to_stride, const real *from, size_t stride) {
    for (int half = 0; half < 4; half += 2, to += 2 * to_stride) {
        __m256d a = _mm256_loadu2_m128d(from + 2 * stride + half, from + half);
        __m256d b = _mm256_loadu2_m128d(from + 3 * stride + half, from + stride + half);
        _mm256_storeu_pd(to, _mm256_unpacklo_pd(a, b));
        _mm256_storeu_pd(to + to_stride, _mm256_unpackhi_pd(a, b));
    }
}
#else
#define SIDE 8
INLINE void F(transpose)(real *to, size_t to_stride, const real *from, size_t stride) {
    for (int half = 0; half < 8; half += 4, to += 4 * to_stride) {
        __m256 x[4];
        for (int i = 0; i < 4; i++)
            x[i] = _mm256_loadu2_m128(from + (i + 4) * stride + half, from + i * stride + half);
        __m256 a = _mm256_unpacklo_ps(x[0], x[1]), b = _mm256_unpacklo_ps(x[2], x[3]);
        __m256 c = _mm256_unpackhi_ps(x[0], x[1]), d = _mm256_unpackhi_ps(x[2], x[3]);
        _mm256_storeu_ps(to, _mm256_shuffle_ps(a, b, 0x44));
        _mm256_storeu_ps(to + to_stride, _mm256_shuffle_ps(a, b, 0xee));
        _mm256_storeu_ps(to + 2 * to_stride, _mm256_shuffle_ps(c, d, 0x44));
        _mm256_storeu_ps(to + 3 * to_stride, _mm256_shuffle_ps(c, d, 0xee));
    }
}
#endif

static TARGET void F(mirror)(void *columns, size_t to_stride, const void *rows, size_t stride,
                             int m) {
    real *to = columns;
    const real *from = rows;
    int i = 0;
    for (; i + SIDE <= m; i += SIDE) {
        if (i + 24 + SIDE <= m)
            for (int ahead = 24; ahead < 24 + SIDE; ahead++) PREFETCH(to + (i + ahead) * to_stride);
        for (int j = 0; j < THAVC_TILE; j += SIDE)
            F(transpose)(to + i * to_stride + j, to_stride, from + j * stride + i, stride);
    }
    for (; i < m; i++)
        for (int j = 0; j < THAVC_TILE; j++) to[i * to_stride + j] = from[j * stride + i];
}

/* Sums are double whatever `real` is, so that they say something exact about W as it is stored. */
#ifdef __GNUC__
typedef double F(doubles) __attribute__((vector_size(BYTES), aligned(8), may_alias));
typedef real F(reals) __attribute__((vector_size(BYTES / 8 * sizeof(real)), aligned(4), may_alias));
#if BYTES == 64 && !IS_DOUBLE
#define WIDEN(p) ((F(doubles))_mm512_cvtps_pd(_mm256_loadu_ps(p)))
#elif BYTES == 32 && !IS_DOUBLE
#define WIDEN(p) ((F(doubles))_mm256_cvtps_pd(_mm_loadu_ps(p)))
#else
#define WIDEN(p) __builtin_convertvector(*(const F(reals) *)(p), F(doubles))
#endif
#else
typedef double F(doubles);
#define WIDEN(p) ((double)*(p))
#endif
#define SPAN ((int)(sizeof(F(doubles)) / sizeof(double)))

INLINE void F(residual_strip)(const real *W, size_t stride, int m, const ptrdiff_t *start,
                              const int *index, const double *value, int first, double *residual,
                              double *norm, int vectors) {
    F(doubles) zero = {0}, residuals[8], norms[8], sum[8];
    double identity[8 * 8];
    for (int v = 0; v < vectors; v++) residuals[v] = norms[v] = zero;
    for (int i = 0; i < m; i++) {
        for (int v = 0; v < vectors; v++) {
            F(doubles) w = WIDEN(W + i * stride + v * SPAN);
            norms[v] += w * w;
            sum[v] = zero;
        }
        if (i >= first && i < first + vectors * SPAN) {
            memset(identity, 0, sizeof identity);
            identity[i - first] = -1;
            for (int v = 0; v < vectors; v++) sum[v] = ((F(doubles) *)identity)[v];
        }
        for (ptrdiff_t a = start[i]; a < start[i + 1]; a++)
            for (int v = 0; v < vectors; v++)
                sum[v] += value[a] * WIDEN(W + index[a] * stride + v * SPAN);
        for (int v = 0; v < vectors; v++) residuals[v] += sum[v] * sum[v];
    }
    for (int v = 0; v < vectors; v++) {
        ((F(doubles) *)residual)[v] = residuals[v];
        ((F(doubles) *)norm)[v] = norms[v];
    }
}

static TARGET void F(residual_norms)(const void *W, size_t stride, int m, const ptrdiff_t *start,
                                     const int *index, const double *value, int first, int width,
                                     double *residual, double *norm) {
    int at = 0;
    for (; at + 8 * SPAN <= width; at += 8 * SPAN)
        F(residual_strip)((const real *)W + at, stride, m, start, index, value, first + at,
                          residual + at, norm + at, 8);
    for (; at < width; at += 2 * SPAN)
        F(residual_strip)((const real *)W + at, stride, m, start, index, value, first + at,
                          residual + at, norm + at, 2);
}

static TARGET void F(permute)(void *out, const double *row, const int *order, int m) {
    for (int i = 0; i < m; i++) ((real *)out)[i] = (real)row[order[i]];
}

static const thavc_row_ops F(rows) = {
    sizeof(real), F(combine), F(gather), F(redo_corner), F(near_edge), F(settle),
    F(blend), F(mirror), F(residual_norms), F(permute)};

#if IS_DOUBLE
#include "simd_block.h"
#endif

#undef real
#undef IS_DOUBLE
#undef SUFFIX
#undef INLINE
#undef MAX
#undef MIN
#undef AT_LEAST
#undef SIDE
#undef WIDEN
