"""Stacks the first charts over time of a report into one picture, for the README.

    smokfast generate shop -o shop
    smokfast compare shop/problem.toml shop/sales.csv --series date --by item --from 2025-11-06 --report shop.html
    python3 docs/figures/from_report.py <shop.html >docs/figures/shop.svg
"""
import re
import sys

WIDTH, CHART_HEIGHT, CAPTION_HEIGHT = 1070, 150, 24
CHARTS = 3  # The data, the states and the decisions of the costliest series.
PICTURE_STYLE = "svg { font: 13px sans-serif; color: var(--soft); } text, tspan { fill: currentColor; }"


def main() -> None:
    page = sys.stdin.read()
    style = re.findall(r"<style>(.*?)</style>", page, re.DOTALL)[0]
    used = "\n".join([*re.findall(r"^\.(?:grid|curve|c\d) .*", style, re.MULTILINE), PICTURE_STYLE])

    # Not every viewer of pictures knows CSS variables, so the light theme's are written out.
    for name, colour in re.findall(r"(--\w+): (#\w+)", style):
        used = used.replace(f"var({name})", colour)
    charts = re.findall(r"<figcaption>\w+(<span.*?)</figcaption><svg[^>]*>(.*?)</svg>", page)[:CHARTS]
    step = CAPTION_HEIGHT + CHART_HEIGHT
    print(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {CHARTS * step}">')
    print(f"<style>{used}</style>")
    print('<rect width="100%" height="100%" fill="white" />')
    for index, (legend, chart) in enumerate(charts):
        names = legend.replace("<span", '<tspan dx="14"').replace("</span>", "</tspan>")
        print(f'<text x="48" y="{index * step + 18}">{names}</text>')
        print(f'<g transform="translate(0 {index * step + CAPTION_HEIGHT})">{chart}</g>')
    print("</svg>")


if __name__ == "__main__":
    main()
