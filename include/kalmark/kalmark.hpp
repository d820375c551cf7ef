#pragma once

// All of Kalmark's C++ interface. docs/api.md introduces it, and examples/ has whole programs.

#include "kalmark/custom_filter.hpp"
#include "kalmark/error.hpp"
#include "kalmark/experiment.hpp"
#include "kalmark/filter.hpp"
#include "kalmark/log.hpp"
#include "kalmark/model.hpp"
#include "kalmark/monitor.hpp"
#include "kalmark/outcome.hpp"
#include "kalmark/reproduce.hpp"
#include "kalmark/tuned.hpp"
