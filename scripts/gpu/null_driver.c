/* NVIDIA's driver, cuBLAS and cuRAND, as libraries that compute nothing.
 *
 * A CUDA build links against it where there is no driver. Run on it, the build goes through all of
 * candle's checks of shapes and types, and asks for each kernel by name. Whatever is read back is
 * zeros, and each such read prints what the GPU was given since the last.
 * toolkit.sh adds the other functions of cuda.h, which return success.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OUT_OF_MEMORY = 2, NOT_FOUND = 500 };
static const size_t MEMORY_BYTES = (size_t)24 << 30;
static long operations, uploads, generators;

#define COUNT(counter, name) int name(void) { counter++; return 0; }
#define HANDLE(name) int name(void **handle) { *handle = &operations; return 0; }
#define NOTHING(name) int name(void) { return 0; }

COUNT(operations, cuLaunchKernel)
COUNT(operations, cuMemsetD8Async)
COUNT(operations, cuMemcpyDtoDAsync_v2)
COUNT(operations, cublasGemmEx)
COUNT(operations, cublasGemmStridedBatchedEx)
COUNT(operations, curandGenerateUniform)
COUNT(uploads, cuMemcpyHtoDAsync_v2)
HANDLE(cuDevicePrimaryCtxRetain)
HANDLE(cuCtxGetCurrent)
HANDLE(cuEventCreate)
HANDLE(cublasCreate_v2)
NOTHING(cublasSetStream_v2)
NOTHING(cublasDestroy_v2)
NOTHING(curandSetStream)
NOTHING(curandSetPseudoRandomGeneratorSeed)
NOTHING(curandDestroyGenerator)

int curandCreateGenerator(void **generator) { *generator = &generators; generators++; return 0; }
/* NVRTC asks for the driver's private functions, and does without them. */
int cuGetExportTable(void) { return NOT_FOUND; }
int cuDeviceGet(int *device) { *device = 0; return 0; }
int cuDeviceGetAttribute(int *value) { *value = 8; return 0; }
int cuMemGetInfo_v2(size_t *free, size_t *total) { *free = *total = MEMORY_BYTES; return 0; }
int cuGetErrorString(int error, const char **text) { *text = "from the null driver"; return 0; }

int cuMemAllocAsync(uint64_t *address, size_t bytes) {
    *address = 1 << 20;
    return bytes > MEMORY_BYTES ? OUT_OF_MEMORY : 0;
}

int cuModuleLoadData(char **module, const char *ptx) { *module = strdup(ptx); return 0; }

int cuModuleGetFunction(const char **function, const char *module, const char *name) {
    char entry[256];
    snprintf(entry, sizeof entry, ".entry %s(", name);
    *function = strstr(module, entry);
    return *function ? 0 : NOT_FOUND;
}

int cuMemcpyDtoHAsync_v2(void *to, uint64_t from, size_t bytes) {
    memset(to, 0, bytes);
    fprintf(stderr, "read back after %ld operations, %ld uploads and %ld new generators\n",
            operations, uploads, generators);
    operations = uploads = generators = 0;
    return 0;
}
