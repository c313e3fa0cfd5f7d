# cython: language_level=3
"""Calls the C library from Cython, with no Python between a camera's frame and its packets."""

from libc.stdint cimport uint8_t
from libc.string cimport memset

from mdcodec cimport capi


def packets(const uint8_t[:, :, ::1] frame not None, unsigned count, unsigned packet_size):
    """Encode an H x W x C frame as `count` packets."""
    cdef capi.mdc_image image = capi.mdc_image(
        pixels=<void *>&frame[0, 0, 0], stride=0,
        width=frame.shape[1], height=frame.shape[0], channels=frame.shape[2], depth=8,
    )
    cdef capi.mdc_encode_options options
    cdef capi.mdc_encoding *encoding
    cdef capi.mdc_error error
    cdef capi.mdc_status status
    cdef capi.mdc_bytes packet

    memset(&options, 0, sizeof(options))
    options.struct_size = sizeof(options)
    options.descriptions = count
    options.packet_size = packet_size
    with nogil:
        status = capi.mdc_encode(&image, &options, &encoding, &error)
    if status != capi.MDC_OK:
        raise ValueError(error.message.decode())
    try:
        result = []
        for position in range(capi.mdc_encoding_count(encoding)):
            packet = capi.mdc_encoding_description(encoding, position)
            result.append(packet.data[:packet.size])
        return result
    finally:
        capi.mdc_encoding_free(encoding)
