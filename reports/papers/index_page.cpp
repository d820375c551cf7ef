#include "reports/papers/index_page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "reports/papers/study.hpp"

namespace kalmark::detail {
namespace {

/// "5 reproduced, 1 undecided"
std::string verdict_counts(const std::vector<Claim>& claims) {
  Texts counts;
  for (const Verdict verdict :
       {Verdict::reproduced, Verdict::not_reproduced, Verdict::undecided, Verdict::not_testable}) {
    const auto count = std::ranges::count(claims, verdict,
                                          [](const Claim& claim) { return claim.outcome.verdict; });
    if (count > 0) counts.push_back(fmt::format("{} {}", count, name_of(verdict)));
  }
  return joined(counts);
}

std::string summary(const Findings& findings) {
  const Claim& lead = findings.claims.at(0);
  std::string statement = lead.claim;
  statement[0] = static_cast<char>(std::tolower(static_cast<unsigned char>(statement[0])));
  const auto changed = std::ranges::count_if(findings.claims, [](const Claim& claim) {
    return claim.first && claim.first->verdict != claim.outcome.verdict;
  });
  return fmt::format(
      "{} Its main claim, that {}, is {}: {}. Its {} claims come out as {}, and tuning changes {} "
      "of these verdicts.",
      findings.subject, statement, name_of(lead.outcome.verdict), lead.outcome.measured,
      findings.claims.size(), verdict_counts(findings.claims),
      changed == 0 ? "none" : std::to_string(changed));
}

void add_claim(const Claim& claim, Page& page) {
  TextTable facts{{"published", claim.published},
                  {claim.first ? "tuned" : "measured", claim.outcome.measured}};
  if (claim.first) {
    facts.push_back({"first assumption",
                     fmt::format("{}: {}", name_of(claim.first->verdict), claim.first->measured)});
    facts.push_back(
        {"plausible range", fmt::format("holds at {:.0f} of {} settings",
                                        claim.range_share * range_settings, range_settings)});
  }
  page.claim(name_of(claim.outcome.verdict), claim.claim, facts, claim.rule);
}

void add_method(Page& page) {
  page.note(
      "Where a paper leaves its filter's tuning open, the verdict is that of the tuned filter. "
      "A prior tuned on one fixed truth can exploit that truth, so each claim also has the "
      "result with our first assumption, and over a plausible range.");
  page.begin_details("How claims are judged");
  page.list(
      {"Each claim has one rule. It is reproduced if the whole 95% interval, in brackets, meets "
       "the rule, not reproduced if none of it does, and otherwise undecided.",
       "Verdicts come from this run, with far more trials than the figures. What a paper shows "
       "by one path is judged on the median trial or on the share of lost trials.",
       "The tuned settings are in the scenarios, with a note of how they were found, on other "
       "trials.",
       fmt::format(
           "The plausible range is {} fixed quasi-random settings, with few trials each. "
           "Each open variance is 0.01 to 100 times our first assumption; where that was no "
           "process noise, 1e-9 to 1e-5. A setting counts if its estimate meets the rule.",
           range_settings)});
  page.end_details();
}

void add_chapter(const Chapter& chapter, Page& page) {
  const Findings& findings = chapter.findings;
  page.heading(chapter.paper.title);
  page.paragraph(summary(findings));
  page.begin_details("Tuning, assumptions and full reports");
  page.note(findings.tuning);
  page.note("Assumed, as the paper does not give them: " +
            joined({chapter.assumed.begin(), chapter.assumed.end()}) + ".");
  page.links(chapter.experiments);
  page.end_details();

  for (Figure figure : findings.figures) {
    const std::string name = figure.name;
    figure.name = fmt::format("{}-{}", chapter.paper.name, name);
    page.begin_group();
    page.figure(std::move(figure));
    for (const Claim& claim : findings.claims) {
      if (claim.figure == name) add_claim(claim, page);
    }
    for (const PaperTable& table : findings.tables) {
      if (table.figure != name) continue;
      page.table(table.rows);
      page.note(table.caption);
    }
    page.end_group();
  }
}

}  // namespace

Page index_page(const std::vector<Chapter>& chapters, const Assignments& assignments) {
  Page page("Which published claims hold");
  Texts counts;
  for (const Chapter& chapter : chapters)
    counts.push_back(
        fmt::format("{}: {}.", chapter.paper.title, verdict_counts(chapter.findings.claims)));
  page.answer(counts);
  add_method(page);
  if (!assignments.empty()) {
    page.note("Set for this run: " + joined(assignments) +
              ". The tuned filters keep the settings that were found without that.");
  }
  for (const Chapter& chapter : chapters) add_chapter(chapter, page);
  return page;
}

}  // namespace kalmark::detail
