#include "reports/render.hpp"

#include "reports/formats/csv.hpp"
#include "reports/formats/gnuplot.hpp"
#include "reports/formats/json.hpp"

namespace kalmark::detail {
namespace {

using AcceptFile = std::function<void(const std::string& name, const std::string& bytes)>;

/// Returns the page, and hands over the figures' files.
std::string draw_page(const Page& page, const Warn& warn, const AcceptFile& accept) {
  std::vector<Figure> figures;
  figures.reserve(page.figures.size());
  for (const Page::Placed& placed : page.figures) figures.push_back(placed.figure);
  Texts svgs;
  for (auto& [svg, pdf] : draw_figures(figures, warn)) {
    const std::string stem = "figures/" + file_name_for(figures[svgs.size()].name);
    if (!pdf.empty()) accept(stem + ".pdf", pdf);
    if (!svg.empty()) accept(stem + ".svg", svg);
    svgs.push_back(std::move(svg));
  }
  return page.html(svgs);
}

}  // namespace

std::string terminal_text(const Outcome& outcome, bool (*is_known)(const std::string&)) {
  Texts blocks;
  if (!outcome.headline.empty()) blocks.push_back(printable(outcome.headline) + "\n");
  for (const auto& [cells, title] : outcome.shown)
    blocks.push_back((title.empty() ? "" : title + "\n") + aligned(cells));
  for (const Texts* statements : {&outcome.answer, &outcome.footnotes}) {
    if (!statements->empty()) blocks.emplace_back();
    for (const std::string& statement : *statements) {
      if (is_known == nullptr || !is_known(statement)) blocks.back() += filled(statement);
    }
  }
  return joined(blocks, "\n");
}

std::string page_html(const Outcome& outcome, const Warn& warn) {
  if (outcome.page.markup.empty()) return "";
  return draw_page(outcome.page, warn, [](const std::string&, const std::string&) {});
}

void FileRenderer::claim(const FileList& files) const {
  for (const std::string& name : files.usual) folder_.claim(name);
  if (report_ && !files.page.empty()) folder_.claim(files.page);
}

void FileRenderer::stream(DataTable& table) {
  table.spill = [this](const DataTable& rows) { append(rows); };
}

void FileRenderer::append(const DataTable& table) {
  folder_.append(table.name + ".csv", to_csv(table, begun_.insert(table.name).second));
}

void FileRenderer::write(const Outcome& outcome) {
  const AcceptFile write_file = [&](const std::string& name, const std::string& bytes) {
    folder_.write(outcome.prefix + name, bytes);
  };
  for (const std::string& name : outcome.files.optional) folder_.retire(outcome.prefix + name);
  if (!outcome.files.page.empty()) folder_.retire(outcome.prefix + outcome.files.page);
  for (const DataTable& table : outcome.tables) {
    if (table.spill) {
      append(table);
    } else {
      write_file(table.name + ".csv", to_csv(table));
    }
  }
  if (!outcome.summary.items.empty()) write_file("summary.json", to_json(outcome.summary));
  for (const auto& [name, text] : outcome.texts) write_file(name, text);
  if (report_ && !outcome.page.markup.empty())
    write_file(outcome.files.page, draw_page(outcome.page, warn_, write_file));
  for (const Outcome& part : outcome.parts) write(part);
}

}  // namespace kalmark::detail
