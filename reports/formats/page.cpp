#include "reports/formats/page.hpp"

#include <fmt/format.h>

#include "reports/formats/zoom.hpp"

namespace kalmark::detail {
namespace {

constexpr const char* style_sheet = R"(
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 1080px;
       margin: 0 auto; padding: 1em 1.2em 3em; overflow-wrap: break-word; }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd; }
.answer { background: #f1f6fa; border-left: 4px solid #0072b2; padding: .7em 1em .7em 2em; }
.note, figcaption { color: #555; font-size: 14px; }
.wide, pre { overflow-x: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; margin: .6em 0; }
th, td { text-align: left; vertical-align: top; padding: .3em .7em; border-bottom: 1px solid #ddd; }
th { border-bottom: 2px solid #999; }
section { border: 1px solid #ddd; border-radius: 6px; padding: 0 .8em; margin: 1.2em 0; }
.claim { margin: .9em 0; } .claim p { margin: 0; font-weight: 600; } .claim details { font-size: 14px; color: #555; }
.claim summary { margin: 0; } .claim details p { font-weight: 400; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0 1em; margin: .3em 0; font-size: 14px; }
dt { color: #555; } dd { margin: 0; }
.yes, .no, .unknown { white-space: nowrap; padding: .1em .5em; margin-right: .3em; border-radius: 4px; font-size: 14px; }
.yes { background: #d5efe6; } .no { background: #f8dcc8; } .unknown { background: #eee; }
.zoom { width: 100%; height: 170px; } .dygraph-legend { display: none; } .dygraph-axis-label { overflow: hidden; line-height: normal; }
figure { margin: 1.5em 0; } img { max-width: 100%; height: auto; }
summary { cursor: pointer; margin: .4em 0; } pre { background: #f6f6f6; padding: 1em; font-size: 13px; }
)";

std::string escaped(const std::string& text) {
  std::string result;
  for (const char c : text) {
    const bool special = c == '&' || c == '<' || c == '>' || c == '"' || c == '\'';
    result += special ? fmt::format("&#{};", int(c)) : std::string(1, c);
  }
  return result;
}

/// As an image, an SVG can run nothing, and its identifiers cannot clash with another's.
std::string data_address(const std::string& svg) {
  std::string address = "data:image/svg+xml,";
  for (const unsigned char c : svg) {
    if (c == '\n' || c == '\t') {
      if (address.back() != ' ') address += ' ';
    } else if (c < ' ' || c > '~' || c == '%' || c == '#' || c == '"' || c == '&' || c == '<' ||
               c == '>') {
      address += fmt::format("%{:02X}", c);
    } else {
      address += static_cast<char>(c);
    }
  }
  return address;
}

const char* verdict_class(const std::string& verdict) {
  if (verdict == "reproduced") return "yes";
  return verdict == "not reproduced" ? "no" : "unknown";
}

}  // namespace

Page::Page(const std::string& title)
    : markup(fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{0}</title>
<style>{1}</style>
</head>
<body>
<h1>{0}</h1>
)",
                         escaped(title), style_sheet)) {}

void Page::element(const char* tag, const std::string& text, const char* attributes) {
  markup += fmt::format("<{0}{1}>{2}</{0}>\n", tag, attributes, escaped(text));
}

void Page::heading(const std::string& text) { element("h2", text); }
void Page::paragraph(const std::string& text) { element("p", text); }
void Page::note(const std::string& text) { element("p", text, R"( class="note")"); }
void Page::code(const std::string& text) { element("pre", text); }

void Page::list(const std::vector<std::string>& items, const char* attributes) {
  markup += fmt::format("<ul{}>\n", attributes);
  for (const std::string& item : items) element("li", item);
  markup += "</ul>\n";
}

void Page::links(const std::vector<Link>& links) {
  std::vector<std::string> anchors;
  anchors.reserve(links.size());
  for (const Link& link : links)
    anchors.push_back(
        fmt::format(R"(<a href="{}">{}</a>)", escaped(link.target), escaped(link.text)));
  markup += "<p>" + joined(anchors, " · ") + "</p>\n";
}

void Page::table(const TextTable& table) {
  markup += "<div class=\"wide\"><table>\n";
  for (const auto& row : table) {
    markup += "<tr>";
    for (const std::string& cell : row) element(&row == table.data() ? "th" : "td", cell);
    markup += "</tr>\n";
  }
  markup += "</table></div>\n";
}

void Page::claim(const std::string& verdict, const std::string& text, const TextTable& facts,
                 const std::string& rule) {
  markup += fmt::format("<div class=\"claim\">\n<p><span class=\"{}\">{}</span> {}</p>\n<dl>\n",
                        verdict_class(verdict), escaped(verdict), escaped(text));
  for (const auto& fact : facts) {
    element("dt", fact.at(0));
    element("dd", fact.at(1));
  }
  markup += "</dl>\n";
  begin_details("Rule");
  paragraph(rule);
  end_details();
  markup += "</div>\n";
}

void Page::zoomable(const std::vector<Panel>& panels) {
  for (const Panel& panel : panels) {
    markup += fmt::format(
        "<p class=\"note\"><b>{}</b> against {}:",
        escaped(panel.title.empty() ? panel.y.label : panel.title + ", " + panel.y.label),
        escaped(panel.x.label));
    for (const Series& series : panel.series) {
      if (!series.label.empty())
        markup += fmt::format(R"( <span style="color: {}">{} {}</span>)", series.colour,
                              zoom_sample(panel, series), escaped(series.label));
    }
    markup += "</p>\n" + zoom_chart(panel);
  }
  markup += zoom_scripts();
}

void Page::begin_group() { markup += "<section>\n"; }
void Page::end_group() { markup += "</section>\n"; }

void Page::begin_details(const std::string& summary) {
  markup += "<details>\n";
  element("summary", summary);
}

void Page::end_details() { markup += "</details>\n"; }

std::string Page::html(const std::vector<std::string>& pictures) const {
  std::string text;
  std::size_t done = 0;
  for (std::size_t i = 0; i < figures.size(); ++i) {
    text.append(markup, done, figures[i].offset - done);
    done = figures[i].offset;
    const std::string caption = escaped(figures[i].figure.caption);
    text += fmt::format("<figure>\n{}\n<figcaption>{}</figcaption>\n</figure>\n",
                        pictures[i].empty() ? "<p>[This figure needs gnuplot.]</p>"
                                            : fmt::format(R"(<img alt="{}" src="{}">)", caption,
                                                          data_address(pictures[i])),
                        caption);
  }
  return text + markup.substr(done) +
         "<p class=\"note\">Made by Kalmark " KALMARK_VERSION ".</p>\n</body>\n</html>\n";
}

}  // namespace kalmark::detail
