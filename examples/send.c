/* Encodes a binary PGM or PPM of 8 bits, and writes its packets to standard output.
 *
 *     cc send.c $(pkg-config --cflags --libs mdcodec) -o send
 *     ./send < photo.ppm > photo.mdc
 */
#include <stdio.h>
#include <stdlib.h>

#include <mdcodec.h>

static int fail(const char *message) {
    fprintf(stderr, "send: %s\n", message);
    return EXIT_FAILURE;
}

/* Returns 0 on failure. The caller frees the pixels either way. */
static int read_picture(FILE *file, mdc_image *image) {
    unsigned kind, width, height, maximum;
    if (fscanf(file, "P%1u %5u %5u %5u%*c", &kind, &width, &height, &maximum) != 4) return 0;
    if ((kind != 5 && kind != 6) || maximum != 255) return 0;
    *image =
        (mdc_image){.width = width, .height = height, .channels = kind == 6 ? 3 : 1, .depth = 8};
    const size_t row = (size_t)width * image->channels;
    image->pixels = calloc(height, row);
    return image->pixels && fread(image->pixels, row, height, file) == height;
}

int main(void) {
    mdc_image image = {0};
    if (!read_picture(stdin, &image)) {
        free(image.pixels);
        return fail("the input must be a binary PGM or PPM of 8 bits, without comments");
    }

    mdc_encode_options options = MDC_ENCODE_OPTIONS_INIT;
    options.packet_size = 256;
    options.bpp = 1;
    options.loss_model = MDC_LOSS_RANGE;
    options.loss_max = 0.8;
    options.tag = "N0CALL";

    mdc_encoding *encoding;
    mdc_error error;
    const mdc_status status = mdc_encode(&image, &options, &encoding, &error);
    free(image.pixels);
    if (status != MDC_OK) return fail(error.message);

    for (size_t i = 0; i < mdc_encoding_count(encoding); i++) {
        const mdc_bytes packet = mdc_encoding_description(encoding, i);
        fwrite(packet.data, 1, packet.size, stdout); /* or hand it to the radio */
    }
    mdc_encoding_free(encoding);
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : fail("cannot write the packets");
}
