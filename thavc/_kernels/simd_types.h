/* Instantiate simd_loops.h for float and double, given ISA, TARGET and the vector size BYTES. */
#define real float
#define IS_DOUBLE 0
#define SUFFIX ps
#include "simd_loops.h"

#define real double
#define IS_DOUBLE 1
#define SUFFIX pd
#include "simd_loops.h"

static const thavc_ops JOIN(ops_, ISA) = {
    &JOIN(rows_float, ISA), &JOIN(rows_double, ISA), &JOIN(block_double, ISA)};

#undef ISA
#undef TARGET
#undef BYTES
