#pragma once

// A report's page, built from top to bottom. Its figures stay data until `html` gets their SVG.

#include <string>
#include <vector>

#include "reports/formats/figure.hpp"
#include "reports/formats/text.hpp"

namespace kalmark::detail {

/// A self-contained HTML page. Whatever it is given stays text, and reaches no script.
class Page {
 public:
  /// A figure, and where it stands in the text.
  struct Placed {
    Figure figure;
    std::size_t offset = 0;
  };
  struct Link {
    std::string text;
    std::string target;
  };

  Page() = default;  ///< None.
  explicit Page(const std::string& title);

  void heading(const std::string& text);
  void paragraph(const std::string& text);
  void note(const std::string& text);
  /// The statements that the reader came for.
  void answer(const std::vector<std::string>& items) { list(items, R"( class="answer")"); }
  void list(const std::vector<std::string>& items, const char* attributes = "");
  void links(const std::vector<Link>& links);
  void table(const TextTable& table);
  void figure(Figure figure) { figures.push_back({std::move(figure), markup.size()}); }
  /// These panels as charts that zoom along their x axis together. A page takes one such set.
  void zoomable(const std::vector<Panel>& panels);
  /// A claim under its verdict, with labelled facts, and its rule folded away.
  void claim(const std::string& verdict, const std::string& text, const TextTable& facts,
             const std::string& rule);
  /// What comes between these two belongs together, and is framed.
  void begin_group();
  void end_group();
  void code(const std::string& text);
  /// What comes between these two is folded away under the summary.
  void begin_details(const std::string& summary);
  void end_details();

  /// With the SVG of each figure, which is empty if it could not be drawn.
  std::string html(const std::vector<std::string>& pictures) const;

  std::string markup;  ///< Without the figures.
  std::vector<Placed> figures;

 private:
  void element(const char* tag, const std::string& text, const char* attributes = "");
};

}  // namespace kalmark::detail
