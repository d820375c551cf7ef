#pragma once

// The page of `kalmark reproduce`: each paper's figures, with the verdicts on their claims.

#include <set>

#include "reports/formats/page.hpp"
#include "reports/papers/paper.hpp"

namespace kalmark::detail {

/// One paper's part of the page.
struct Chapter {
  Paper paper;
  Findings findings{};
  std::vector<Page::Link> experiments{};
  std::set<std::string> assumed{};
};

/// `assignments` are those that the user made.
Page index_page(const std::vector<Chapter>& chapters, const Assignments& assignments);

}  // namespace kalmark::detail
