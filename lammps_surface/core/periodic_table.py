"""The weights and radii of the elements.

Weights: Meija et al., Pure Appl. Chem. 88, 265 (2016); a long-lived isotope where there is no standard weight.
vdw: CRC Handbook of Chemistry and Physics, 95th edition (2014).
covalent: Cordero et al., Dalton Trans. 2832 (2008), with sp3 carbon and low-spin Mn, Fe and Co. After curium, Pyykkö
    and Atsumi, Chem. Eur. J. 15, 186 (2009).
metallic: for twelve neighbors, from Kaye and Laby, Tables of Physical and Chemical Constants, section 3.7.5. Ce to Lu
    and Ac to Pu get the radius of close-packed spheres with the metal's density in the CRC Handbook.
"""

from __future__ import annotations

from typing import NamedTuple

TABLES = ("vdw", "covalent", "metallic")

# Symbol, name, weight in g/mol, and the radius in picometers in each of the tables.
_ROWS = """
H  Hydrogen        1.008 110  31  78 | He Helium          4.003 140  28 122 | Li Lithium          6.94 182 128 155
Be Beryllium       9.012 153  96 112 | B  Boron           10.81 192  84  98 | C  Carbon         12.011 170  76  86
N  Nitrogen       14.007 155  71  53 | O  Oxygen         15.999 152  66   - | F  Fluorine       18.998 147  57   -
Ne Neon            20.18 154  58   - | Na Sodium          22.99 227 166 190 | Mg Magnesium      24.305 173 141 160
Al Aluminum       26.982 184 121 143 | Si Silicon        28.085 210 111 138 | P  Phosphorus     30.974 180 107 128
S  Sulfur          32.06 180 105 127 | Cl Chlorine        35.45 175 102  91 | Ar Argon          39.948 188 106   -
K  Potassium      39.098 275 203 235 | Ca Calcium        40.078 231 176 197 | Sc Scandium       44.956 215 170 162
Ti Titanium       47.867 211 160 147 | V  Vanadium       50.941 207 153 134 | Cr Chromium       51.996 206 139 128
Mn Manganese      54.938 205 139 127 | Fe Iron           55.845 204 132 126 | Co Cobalt         58.933 200 126 125
Ni Nickel         58.693 197 124 124 | Cu Copper         63.546 196 132 128 | Zn Zinc            65.38 201 122 134
Ga Gallium        69.723 187 122 140 | Ge Germanium       72.63 211 120 144 | As Arsenic        74.922 185 119 148
Se Selenium       78.971 190 120 140 | Br Bromine        79.904 185 120 117 | Kr Krypton        83.798 202 116   -
Rb Rubidium       85.468 303 220 248 | Sr Strontium       87.62 249 195 215 | Y  Yttrium        88.906 232 190 180
Zr Zirconium      91.224 223 175 160 | Nb Niobium        92.906 218 164 146 | Mo Molybdenum      95.95 217 154 139
Tc Technetium     97.907 216 147 136 | Ru Ruthenium      101.07 213 146 134 | Rh Rhodium       102.906 210 142 134
Pd Palladium      106.42 210 139 137 | Ag Silver        107.868 211 145 144 | Cd Cadmium       112.414 218 144 151
In Indium        114.818 193 142 158 | Sn Tin            118.71 217 139 163 | Sb Antimony       121.76 206 139 166
Te Tellurium       127.6 206 138 160 | I  Iodine        126.904 198 139 139 | Xe Xenon         131.293 216 140   -
Cs Cesium        132.905 343 244 267 | Ba Barium        137.327 268 215 222 | La Lanthanum     138.905 243 207 187
Ce Cerium        140.116 242 204 182 | Pr Praseodymium  140.908 240 203 183 | Nd Neodymium     144.242 239 201 182
Pm Promethium    144.913 238 199 180 | Sm Samarium       150.36 236 198 180 | Eu Europium      151.964 235 198 204
Gd Gadolinium     157.25 234 196 180 | Tb Terbium       158.925 233 194 178 | Dy Dysprosium      162.5 231 192 177
Ho Holmium        164.93 230 192 177 | Er Erbium        167.259 229 189 176 | Tm Thulium       168.934 227 190 175
Yb Ytterbium     173.045 226 187 195 | Lu Lutetium      174.967 224 187 173 | Hf Hafnium        178.49 223 175 159
Ta Tantalum      180.948 222 170 146 | W  Tungsten       183.84 218 162 139 | Re Rhenium       186.207 216 151 137
Os Osmium         190.23 216 144 135 | Ir Iridium       192.217 213 141 136 | Pt Platinum      195.084 213 136 139
Au Gold          196.967 214 136 144 | Hg Mercury       200.592 223 132 151 | Tl Thallium       204.38 196 145 160
Pb Lead            207.2 202 146 170 | Bi Bismuth        208.98 207 148 178 | Po Polonium          209 197 140   -
At Astatine          210 202 150   - | Rn Radon             222 220 150   - | Fr Francium          223 348 260   -
Ra Radium            226 283 221   - | Ac Actinium          227 247 215 188 | Th Thorium       232.038 245 206 180
Pa Protactinium  231.036 243 200 164 | U  Uranium       238.029 241 196 154 | Np Neptunium         237 239 190 151
Pu Plutonium         244 243 187 154 | Am Americium         243 244 180   - | Cm Curium            247 245 169   -
Bk Berkelium         247 244 168   - | Cf Californium       251 245 168   - | Es Einsteinium       252 245 165   -
Fm Fermium           257 245 167   - | Md Mendelevium       258 246 173   - | No Nobelium          259 246 176   -
Lr Lawrencium        262 246 161   - | Rf Rutherfordium     267   - 157   - | Db Dubnium           268   - 149   -
Sg Seaborgium        271   - 143   - | Bh Bohrium           274   - 141   - | Hs Hassium           269   - 134   -
Mt Meitnerium        276   - 129   - | Ds Darmstadtium      281   - 128   - | Rg Roentgenium       281   - 121   -
Cn Copernicium       285   - 122   - | Nh Nihonium          286   - 136   - | Fl Flerovium         289   - 143   -
Mc Moscovium         288   - 162   - | Lv Livermorium       293   - 175   - | Ts Tennessine        294   - 165   -
Og Oganesson         294   - 157   -
"""


class Element(NamedTuple):
    name: str
    weight: float
    picometers: dict[str, int]


ELEMENTS = {
    symbol: Element(name, float(weight), {table: int(r) for table, r in zip(TABLES, radii, strict=True) if r != "-"})
    for symbol, name, weight, *radii in map(str.split, _ROWS.strip().replace("|", "\n").splitlines())
}
ATOMIC_NUMBERS = {symbol: number for number, symbol in enumerate(ELEMENTS, 1)}
SYMBOLS_BY_NAME = {element.name: symbol for symbol, element in ELEMENTS.items()}
