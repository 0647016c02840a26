// What every kernel starts with. Values are stored as `Value`, and all arithmetic is in f32.
//
// The compiler is given one of F32, F16 and BF16, and PACK: the neighbouring values that a thread
// moves at once. No header is included, so a machine needs no toolkit to compile this.

#define KERNEL extern "C" __global__ void
#define INLINE __device__ __forceinline__
#define EACH(index, count) _Pragma("unroll") for (int index = 0; index < (count); index++)

INLINE float widen(float x) { return x; }
INLINE void narrow(float x, float &to) { to = x; }

#if defined(F32)
typedef float Value;
#else
typedef unsigned short Value;
#endif

#if defined(F16)
INLINE float widen(Value x) {
    float wide;
    asm("cvt.f32.f16 %0, %1;" : "=f"(wide) : "h"(x));
    return wide;
}
INLINE void narrow(float x, Value &to) { asm("cvt.rn.f16.f32 %0, %1;" : "=h"(to) : "f"(x)); }
#elif defined(BF16)
INLINE float widen(Value x) { return __uint_as_float((unsigned)x << 16); }
INLINE void narrow(float x, Value &to) { asm("cvt.rn.bf16.f32 %0, %1;" : "=h"(to) : "f"(x)); }
#endif

template <class T> struct alignas(sizeof(T) * PACK) Pack { T values[PACK]; };

template <class T> INLINE void load(const T *from, float *to) {
    Pack<T> pack = *(const Pack<T> *)from;
    EACH(i, PACK) to[i] = widen(pack.values[i]);
}

template <class T> INLINE void store(const float *from, T *to) {
    Pack<T> pack;
    EACH(i, PACK) narrow(from[i], pack.values[i]);
    *(Pack<T> *)to = pack;
}

// A matrix whose rows are `stride` values apart.
struct Rows {
    Value *first;
    size_t stride;
    INLINE Value *operator[](size_t row) const { return first + row * stride; }
};

INLINE unsigned thread_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

INLINE float warp_sum(float x) {
    EACH(round, 5) x += __shfl_xor_sync(~0u, x, 1 << round);
    return x;
}

INLINE float sigmoid(float x) { return __fdividef(1.f, 1.f + __expf(-x)); }

// The hash of `stationcast_kernels::Dropout`, so that a GPU drops the values that a CPU does.
struct Dropout {
    unsigned seeds[2];
    float rate, kept;

    INLINE float factor(unsigned position) const {
        if (rate == 0.f) return 1.f;
        unsigned x = 0x9e3779b1u * position + seeds[0];
        x = ((x ^ (x >> 16)) * 0x7feb352du) ^ seeds[1];
        x = (x ^ (x >> 15)) * 0x846ca68bu;
        return __uint_as_float((x >> 9) | 0x3f800000u) < 1.f + rate ? 0.f : kept;
    }
};
