/* Intel ISA-L at its best: xor_gen called from C for each slot, on aligned buffers that are already mapped. */
#include <isa-l/raid.h>
#include <stdint.h>

int encode(uint8_t *out, uint8_t *files, int64_t file_stride, int64_t packet, int64_t slots,
           const int64_t *starts, const int32_t *users, const int32_t *rows) {
    void *vectors[256];
    for (int64_t slot = 0; slot < slots; slot++) {
        int count = 0;
        if (starts[slot + 1] - starts[slot] > 255) return 1;
        for (int64_t cell = starts[slot]; cell < starts[slot + 1]; cell++)
            vectors[count++] = files + users[cell] * file_stride + rows[cell] * packet;
        vectors[count++] = out + slot * packet;
        if (xor_gen(count, (int)packet, vectors)) return 1;
    }
    return 0;
}
