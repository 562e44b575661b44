// Decodes a file of float LLRs with IT++, for bench_ldpc.py.
// Usage: itpp_ldpc ALIST LLRS ITERATIONS DECISIONS. Prints the decoder's seconds.

#include <ctime>
#include <fstream>
#include <iostream>
#include <itpp/comm/ldpc.h>
#include <vector>

int main(int count, char** arguments)
{
    if (count != 5)
        return 2;
    const itpp::LDPC_Parity matrix(arguments[1], "alist");
    itpp::LDPC_Code code(&matrix, nullptr, false);
    code.set_exit_conditions(std::stoi(arguments[3]));
    std::ifstream input(arguments[2], std::ios::binary);
    std::ofstream decisions(arguments[4], std::ios::binary);
    std::vector<float> llrs(code.get_nvar());
    itpp::QLLRvec heard(code.get_nvar()), decoded;
    std::clock_t ticks = 0;
    while (
        input.read(reinterpret_cast<char*>(llrs.data()), llrs.size() * sizeof(float))) {
        // IT++'s LLRs are positive for 0.
        for (int i = 0; i < heard.size(); i++)
            heard[i] = code.get_llrcalc().to_qllr(-llrs[i]);
        const auto start = std::clock();
        code.bp_decode(heard, decoded);
        ticks += std::clock() - start;
        for (int i = 0; i < decoded.size(); i++)
            decisions.put(decoded[i] < 0);
    }
    std::cout << static_cast<double>(ticks) / CLOCKS_PER_SEC << '\n';
}
