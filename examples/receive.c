/* Reads a stream with losses and junk in it, and writes its last picture as a PGM or PPM.
 *
 *     cc receive.c $(pkg-config --cflags --libs mdcodec) -o receive
 *     ./receive < photo.mdc > photo.ppm
 */
#include <stdio.h>
#include <stdlib.h>

#include <mdcodec.h>

static int fail(const char *message) {
    fprintf(stderr, "receive: %s\n", message);
    return EXIT_FAILURE;
}

/* A live display would redraw the picture here. */
static void remember_image(void *latest, uint64_t key, mdc_bytes description) {
    (void)description;
    *(uint64_t *)latest = key;
}

static mdc_status read_stream(mdc_receiver *receiver, FILE *file, mdc_error *error) {
    uint8_t piece[4096];
    size_t size;
    while ((size = fread(piece, 1, sizeof piece, file)) > 0) {
        const mdc_status status = mdc_receiver_feed(receiver, piece, size, error);
        if (status != MDC_OK) return status;
    }
    return mdc_receiver_flush(receiver, error);
}

static int write_picture(const mdc_receiver *receiver, uint64_t key, FILE *file) {
    size_t count;
    const mdc_bytes *descriptions = mdc_receiver_descriptions(receiver, key, &count);
    mdc_info info = MDC_INFO_INIT;
    mdc_error error;
    if (mdc_inspect(descriptions, count, NULL, &info, &error) != MDC_OK) return fail(error.message);
    if (info.depth != 8 || info.channels % 2 == 0) return fail("only 8 bits without alpha, here");

    const size_t size = (size_t)info.width * info.height * info.channels;
    const mdc_image image = {malloc(size), 0, info.width, info.height, info.channels, info.depth};
    if (!image.pixels) return fail(mdc_status_message(MDC_ERROR_MEMORY));
    const mdc_status status = mdc_decode(descriptions, count, NULL, &image, &error);
    if (status == MDC_OK) {
        fprintf(stderr, "%u descriptions, tagged \"%s\"\n", info.received, info.tag);
        fprintf(file, "P%d\n%u %u\n255\n", info.channels == 3 ? 6 : 5, info.width, info.height);
        fwrite(image.pixels, 1, size, file);
    }
    free(image.pixels);
    if (status != MDC_OK) return fail(error.message);
    return fflush(file) == 0 && !ferror(file) ? EXIT_SUCCESS : fail("cannot write the picture");
}

int main(void) {
    uint64_t latest = 0;
    mdc_receiver_options options = MDC_RECEIVER_OPTIONS_INIT;
    options.on_description = remember_image;
    options.opaque = &latest;

    mdc_receiver *receiver;
    mdc_error error;
    mdc_status status = mdc_receiver_new(&options, &receiver, &error);
    if (status == MDC_OK) status = read_stream(receiver, stdin, &error);
    const int result =
        status == MDC_OK ? write_picture(receiver, latest, stdout) : fail(error.message);
    mdc_receiver_free(receiver);
    return result;
}
