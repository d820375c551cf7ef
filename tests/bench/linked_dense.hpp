#pragma once

#include "bench/dense_library.hpp"

namespace kalmark::detail {

/// The papers' dense filters, built into the tests with sizes that are set at run time. Compiling
/// each at its own sizes would take minutes.
DenseLibrary linked_dense_library(const DenseSource& source);

}  // namespace kalmark::detail
