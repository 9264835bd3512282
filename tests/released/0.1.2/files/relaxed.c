#define FLAGS GETNEXT_RELAXED
#include "flagged.h"
