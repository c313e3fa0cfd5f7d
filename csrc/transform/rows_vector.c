#include "transform/rows_fixed.h"
#include "transform/rows_restore.h"

const mdc_rows mdc_vector_rows = {lift_along, lift_down, from_bytes,
                                  to_bytes,   features,  corrections};
