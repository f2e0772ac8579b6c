// The time of one multiply-add of doubles, on the widest vectors, when nothing else limits it.
#include <immintrin.h>

#include "protocol.hpp"

#ifdef __AVX512F__
#define WIDEST "%%zmm"
#else
#define WIDEST "%%ymm"
#endif

int main() {
    // Twelve independent chains hide the latency of two FMA units.
    constexpr int chains = 12;
    constexpr int repeats = 200000;
    const double seconds = fastest([] {
        _mm256_zeroall();
        for (int i = 0; i < repeats; ++i) {
            asm volatile(".irp r,0,1,2,3,4,5,6,7,8,9,10,11\n vfmadd231pd " WIDEST "12, " WIDEST "12, " WIDEST
                         "\\r\n .endr"
                         :
                         :
                         : "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10",
                           "xmm11", "xmm12");
        }
    });
    std::printf("fma limit %.6e\n", seconds / (1.0 * lanes * chains * repeats));
}
