// Answers `includes A B…`, `equiv A B` and `empty A…` with libmata, with the exit status that flatdfa gives.
#include <fstream>
#include <iostream>
#include <mata/nfa/builder.hh>
#include <mata/nfa/nfa.hh>
#include <mata/parser/mintermization.hh>

using mata::nfa::Nfa;

int main(int count, char** arguments) {
    const std::string question = arguments[1];
    std::vector<mata::IntermediateAut> parsed;
    for (int place = 2; place < count; ++place) {
        std::ifstream file(arguments[place]);
        parsed.push_back(mata::IntermediateAut::parse_from_mf(mata::parser::parse_mf(file, true))[0]);
    }
    if (parsed[0].alphabet_type == mata::IntermediateAut::AlphabetType::Bitvector) {
        parsed = mata::Mintermization().mintermize(parsed);
    }
    mata::OnTheFlyAlphabet alphabet;
    std::vector<Nfa> operands;
    for (const auto& automaton : parsed) {
        operands.push_back(mata::nfa::builder::construct(automaton, &alphabet));
    }
    if (question == "equiv") {
        return mata::nfa::are_equivalent(operands[0], operands[1], &alphabet) ? 0 : 1;
    }
    const size_t first = question == "includes" ? 1 : 0;
    Nfa all = operands[first];
    for (size_t place = first + 1; place < operands.size(); ++place) {
        all = mata::nfa::intersection(all, operands[place]);
    }
    if (question == "includes") {
        return mata::nfa::is_included(all, operands[0], &alphabet) ? 0 : 1;
    }
    return all.is_lang_empty() ? 0 : 1;
}
