"""Models of the shapes that papers use, written as papers write them, each with R0 worked out by hand."""

from dataclasses import dataclass, field
from math import sqrt

from epidemics import study_of


@dataclass
class Paper:
    model: str
    initial: str
    values: str
    r0: str  # in Python, in the values
    infected: str
    tables: dict = field(default_factory=dict)

    @property
    def parameters(self):
        return {name: float(value) for name, value in (item.split("=") for item in self.values.split())}

    def study(self, **values):
        return study_of(self.model, self.initial, **self.tables, parameters=self.parameters | values)

    def expected(self, **values):
        return eval(self.r0, {"sqrt": sqrt, "max": max}, self.parameters | values)


PAPERS = {
    "prey with a predator": Paper(
        "S' = r*S*(1-(S+I)/K) - b*S*I - a1*S*P; I' = b*S*I - m*I - a2*I*P; P' = e*(a1*S + a2*I)*P - d*P",
        "S=50 I=5 P=10",
        "r=1 K=100 b=0.01 a1=0.02 a2=0.04 m=0.2 e=0.25 d=0.3",
        "b * d/(e*a1) / (m + a2 * r/a1 * (1 - d/(e*a1*K)))",
        "I",
    ),
    "prey, as flows": Paper(
        "-> S : r*S*(1-(S+I)/K); S -> I : b*S*I; S -> : a1*S*P; I -> : m*I + a2*I*P; -> P : e*a1*S*P; P -> : d*P",
        "S=50 I=5 P=10",
        "r=1 K=100 b=0.03 a1=0.02 a2=0.04 m=0.2 e=0.25 d=0.3",
        "b * d/(e*a1) / (m + a2 * r/a1 * (1 - d/(e*a1*K)))",
        "I",
    ),
    "prey, by the head": Paper(
        "S' = S*(r*(1-(S+I)/K) - b*I - a1*P); I' = I*(b*S - m - a2*P); P' = P*(e*a1*S + e*a2*I - d)",
        "S=50 I=5 P=10",
        "r=1 K=100 b=0.03 a1=0.02 a2=0.04 m=0.2 e=0.25 d=0.3",
        "b * d/(e*a1) / (m + a2 * r/a1 * (1 - d/(e*a1*K)))",
        "I",
    ),
    "prey, with crowding and infection in one term": Paper(
        "S' = S*(1 - S/2 - c*I - a*P); I' = I*(b*S - g - k*P); P' = P*(e*S + f*I - d)",
        "S=1 I=0.1 P=0.5",
        "c=1.4 a=0.4 b=0.9 g=0.25 k=0.5 e=0.12 f=0.15 d=0.15",
        "b*d/e / (g + k*(1 - d/e/2)/a)",
        "I",
    ),
    "disease in the predator": Paper(
        "X' = r*X*(1-X/K) - a*X*(S + p*I); S' = e*a*X*(S + p*I) - b*S*I - d*S + g*I; I' = b*S*I - (d+g+v)*I",
        "X=50 S=10 I=1",
        "r=1 K=100 a=0.02 p=0.3 e=0.25 b=0.05 d=0.3 g=0.1 v=0.2",
        "b * r/a * (1 - d/(e*a*K)) / (d+g+v)",
        "I",
    ),
    "immune response": Paper(
        "T' = L - m*T - b*T*V; I' = b*T*V - a*I - p*I*Z; V' = k*I - u*V; Z' = c*I*Z - w*Z",
        "T=100 I=1 V=1 Z=1",
        "L=10 m=0.1 b=0.01 a=0.5 p=1 k=5 u=3 c=0.1 w=0.2",
        "b*L*k/(m*a*u)",
        "I V",
    ),
    "superinfection": Paper(
        "I1' = b1*I1*S - (b+g1)*I1 + v*I1*I2; I2' = b2*I2*S - (b+g2)*I2 - v*I1*I2; "
        "S' = b - b*S + g1*I1 + g2*I2 - (b1*I1+b2*I2)*S",
        "S=0.98 I1=0.01 I2=0.01",
        "b=0.1 b1=0.5 b2=1.5 g1=0.5 g2=0.4 v=1.2",
        "max(b1/(b+g1), b2/(b+g2))",
        "I1 I2",
    ),
    "co-infection": Paper(
        "S' = L - (FA+FB)*S - m*S + g*A; A' = FA*S - s*FB*A - (m+g)*A; B' = FB*S - s*FA*B + g*C - (m+d)*B; "
        "C' = s*FB*A + s*FA*B - (m+d+g)*C; FA := b*(A+C)/N; FB := c*(B+C)/N; N := S+A+B+C",
        "S=900 A=50 B=40 C=10",
        "L=20 m=0.02 g=0.3 d=0.05 b=0.6 c=0.1 s=1.5",
        "max(b/(m+g), c/(m+d))",
        "A B C",
    ),
    "exogenous reinfection": Paper(
        "S' = L - b*S*I/N - m*S; E' = b*S*I/N - p*b*E*I/N - (m+k)*E + s*b*T*I/N; "
        "I' = p*b*E*I/N + k*E - (m+r+d)*I; T' = r*I - s*b*T*I/N - m*T; N := S+E+I+T",
        "S=20000 E=4000 I=1000 T",
        "L=417 b=8.1 p=0.4 m=0.016 k=0.005 s=0.9 r=2 d=0.1",
        "b*k/((m+k)*(m+r+d))",
        "E I",
    ),
    "leaky vaccine, S eliminated": Paper(
        "I' = b*(N - I - (1-s)*V)*I - (m+c)*I; V' = v*(N-I-V) - s*b*V*I - (m+w)*V",
        "I=10 V",
        "N=1000 b=0.004 s=0.1 v=0.2 w=0.01 m=0.01 c=1",
        "b*N*(m+w+s*v)/((m+c)*(m+w+v))",
        "I",
    ),
    "leaky vaccine, as a share": Paper(
        "I' = b*I*(1 - (I + e*V)/N) - (g+m)*I; V' = v*(N-I-V) - (1-e)*b*V*I/N - (m+w)*V",
        "I=10 V",
        "N=1000 b=0.9 e=0.7 g=0.25 m=0.01 v=0.05 w=0.02",
        "b*(1 - e*v/(m+v+w))/(g+m)",
        "I",
    ),
    "imperfect vaccine and treatment": Paper(
        "S' = (1-p)*L + w*V - F*S - (v+m)*S; V' = p*L + v*S - (1-e)*F*V - (w+m)*V; "
        "E' = F*S + (1-e)*F*V - (k+m)*E; I' = k*E - (r+g+d+m)*I; T' = r*I - (h+m)*T; R' = g*I + h*T - m*R; "
        "F := b*(n1*E + I + n2*T)/(S+V+E+I+T+R)",
        "S=900 V E I=10 T R",
        "L=10 p=0.2 w=0.01 v=0.02 m=0.001 e=0.7 k=0.2 r=0.1 g=0.1 d=0.01 h=0.15 b=0.9 n1=0.3 n2=0.4",
        "b*(1 - e*(p*m+v)/(m+v+w)) * (n1 + k/(r+g+d+m)*(1 + n2*r/(h+m)))/(k+m)",
        "E I T",
    ),
    "infected births": Paper(
        "S' = b - c*I*S - p*b*E - q*b*I - b*S; E' = c*I*S + p*b*E + q*b*I - (k+b)*E; I' = k*E - (g+b)*I; "
        "R' = g*I - b*R",
        "S=0.99 E I=0.01 R",
        "b=0.1 c=0.6 p=0.3 q=0.5 k=0.2 g=0.1",
        "(p*b + (c+q*b)*k/(g+b))/(k+b)",
        "E I",
    ),
    "infected births, not taken from the others": Paper(
        "S' = b*(S+E+R) + (1-q)*b*I - c*I*S - b*S; E' = c*I*S + q*b*I - (k+b)*E; I' = k*E - (g+b)*I; R' = g*I - b*R",
        "S=0.99 E I=0.01 R",
        "b=0.1 c=0.6 q=0.5 k=0.2 g=0.1",
        "(c+q*b)*k/(g+b)/(k+b)",
        "E I",
    ),
    "carriers at birth": Paper(
        "S' = m*w*(1 - v*C) - F*S - m*S; E' = F*S - (k+m)*E; I' = k*E - (g+m)*I; C' = m*w*v*C + q*g*I - (m+h)*C; "
        "R' = m*(1-w) + (1-q)*g*I + h*C - m*R; F := b*(I + a*C)",
        "S=0.5 E I=0.01 C=0.05 R=0.44",
        "m=0.012 w=0.5 v=0.11 k=6 g=4 q=0.1 h=0.025 b=9 a=0.16",
        # Two kinds of case, those infected and those born carriers.
        "(lambda A, B, C, D: (A+D + sqrt((A-D)**2 + 4*B*C))/2)(b*w*k/(k+m)/(g+m)*(1 + a*q*g/(m+h)), b*w*a/(m+h), "
        "m*w*v*k/(k+m)*q*g/(g+m)/(m+h), m*w*v/(m+h))",
        "E I C",
    ),
    "infected eggs": Paper(
        "S' = m - b*S*Y - m*S + g*I; I' = b*S*Y - (g+m)*I; A' = k*(X + (1-p)*Y) - v*A; B' = p*k*Y - v*B; "
        "X' = v*A - c*X*I - k*X; Y' = v*B + c*X*I - k*Y",
        "S=1 I=0.01 A B X=1 Y",
        "m=0.01 b=0.9 g=0.25 k=0.1 p=0.3 v=0.2 c=0.4",
        "(p + sqrt(p*p + 4*b*c*v/(k+v)/(k*(g+m))))/2",
        "I B Y",
    ),
    "malaria": Paper(
        "S' = L + w*R - a*b*Z*S/N - m*S; E' = a*b*Z*S/N - (k+m)*E; I' = k*E - (g+d+m)*I; R' = g*I - (w+m)*R; "
        "X' = M - a*c*I*X/N - u*X; Y' = a*c*I*X/N - (s+u)*Y; Z' = s*Y - u*Z; N := S+E+I+R",
        "S=8e6 E=2e5 I=3e5 R=1e5 X=3e7 Y=5e5 Z=5e5",
        "L=400 M=2e6 w=0.0014 a=0.5 b=0.2 c=0.09 k=0.06 s=0.055 g=0.005 d=0.0005 m=4.5e-5 u=0.066",
        "sqrt(a*a*b*c*k*s*M*m/(L*u*u*(k+m)*(g+d+m)*(s+u)))",
        "E I Y Z",
    ),
    "dengue with larvae": Paper(
        "S' = m*N - (B*b*Y/N + m)*S; I' = B*b*Y/N*S - (g+m)*I; R' = g*I - m*R; "
        "A' = f*(1 - A/(k*N))*(X+Y) - (e+a)*A; X' = e*A - (B*c*I/N + u)*X; Y' = B*c*I/N*X - u*Y",
        "S=479990 I=10 R A=1e6 X=2e6 Y",
        "N=480000 m=4e-5 B=0.8 b=0.375 c=0.375 g=0.33 f=6 k=3 e=0.08 a=0.25 u=0.1",
        "sqrt(B*B*b*c * e/u*k*(1 - u*(e+a)/(f*e)) / (u*(g+m)))",
        "I Y",
    ),
    "cholera with a hyperinfectious stage": Paper(
        "S' = m*N - (b*W/(K+W) + c*H/(J+H))*S - m*S; I' = (b*W/(K+W) + c*H/(J+H))*S - (g+m)*I; R' = g*I - m*R; "
        "H' = x*I - k*H; W' = k*H - d*W",
        "S=9999 I=1 R H W",
        "N=10000 m=0.0006 b=1.5 c=1.5 K=1e6 J=1430 g=1.4 x=70 k=33.6 d=0.23",
        "x*N/(g+m) * (c/(J*k) + b/(K*d))",
        "I H W",
    ),
    "Ebola with burials": Paper(
        "S' = L - F*S - m*S; E' = F*S - (k+m)*E; I' = k*E - (g+d+m)*I; R' = g*I - m*R; D' = m*I + d*I - u*D; "
        "F := (b*I + c*D)/(S+E+I+R)",
        "S=999 E I=1 R D",
        "L=1 m=0.001 k=0.1 g=0.06 d=0.09 u=0.5 b=0.2 c=0.4",
        "k/(k+m) * (b + c*(m+d)/u)/(g+d+m)",
        "E I D",
    ),
    "staged progression": Paper(
        "S' = L - F*S - m*S; I1' = F*S - (k1+m)*I1; I2' = k1*I1 - (k2+m)*I2; I3' = k2*I2 - (k3+m)*I3; "
        "A' = k3*I3 - (d+m)*A; F := (b1*I1 + b2*I2 + b3*I3)/(S+I1+I2+I3)",
        "S=990 I1=10 I2 I3 A",
        "L=20 m=0.02 k1=4 k2=0.12 k3=1.3 d=1 b1=2.7 b2=0.1 b3=0.76",
        "(b1 + k1/(k2+m)*(b2 + k2*b3/(k3+m)))/(k1+m)",
        "I1 I2 I3",
    ),
    "treatment failure": Paper(
        "S' = L - b*S*(I + n*T) - m*S; E' = b*S*(I + n*T) + p*h*T - (k+m)*E; I' = k*E - (r+d+m)*I; "
        "T' = r*I - (h+m)*T; R' = (1-p)*h*T - m*R",
        "S=990 E I=10 T R",
        "L=15 m=0.015 b=0.003 n=0.2 p=0.2 h=2 k=0.1 r=1 d=0.15",
        "b*L/m*k*(h+m + n*r)/((k+m)*(r+d+m)*(h+m) - k*r*p*h)",
        "E I T",
    ),
    "quarantine and isolation": Paper(
        "S' = L - F*S - m*S; E' = F*S - (g1+k1+m)*E; Q' = g1*E - (k2+m)*Q; I' = k1*E - (g2+d1+s1+m)*I; "
        "J' = g2*I + k2*Q - (s2+d2+m)*J; R' = s1*I + s2*J - m*R; F := b*(I + e1*E + e2*Q + e3*J)/(S+E+Q+I+J+R)",
        "S=4e6 E=6 Q I=1 J R",
        "L=136 m=3.4e-5 b=0.5 e1=0.1 e2=0.05 e3=0.36 g1=0.1 g2=0.5 k1=0.1 k2=0.125 d1=0.008 d2=0.007 s1=0.03 s2=0.04",
        "b/(g1+k1+m) * (e1 + e2*g1/(k2+m) + k1/(g2+d1+s1+m) + e3/(s2+d2+m)*(g2*k1/(g2+d1+s1+m) + k2*g1/(k2+m)))",
        "E Q I J",
    ),
    "saturated treatment": Paper(
        "S' = L - b*S*I - m*S; I' = b*S*I - (m+g)*I - r*I/(1 + a*I); R' = g*I + r*I/(1 + a*I) - m*R",
        "S=100 I=50 R",
        "L=16 m=0.1 b=0.005 g=0.11 r=1 a=1",
        "b*L/m/(m+g+r)",
        "I",
    ),
    "two ages": Paper(
        "S1' = L - b*S1*(I1+I2) - (a+m)*S1 + g*I1; I1' = b*S1*(I1+I2) - (a+m+g)*I1; "
        "S2' = a*S1 - c*S2*(I1+I2) - m*S2 + g*I2; I2' = c*S2*(I1+I2) + a*I1 - (m+g)*I2",
        "S1=200 I1=1 S2=800 I2",
        "L=15 a=0.06 m=0.015 g=1 b=0.004 c=0.001",
        "(b + c*a/m)*L/(a+m)/(m+g)",
        "I1 I2",
    ),
    "two sexes": Paper(
        "S' = L - b*S*J/(T+J) - m*S + g*I; I' = b*S*J/(T+J) - (m+g)*I; "
        "T' = L - c*T*I/(S+I) - m*T + h*J; J' = c*T*I/(S+I) - (m+h)*J",
        "S=990 I=10 T=1000 J",
        "L=30 m=0.03 b=2 c=3 g=1.5 h=1",
        "sqrt(b*c/((m+g)*(m+h)))",
        "I J",
    ),
    "media": Paper(
        "S' = L - b*S*I - k*S*M + w*A + g*I - m*S; A' = k*S*M - (w+m)*A; I' = b*S*I - (g+d+m)*I; M' = v*I - u*M",
        "S=990 A I=10 M",
        "L=10 m=0.01 b=0.0006 k=0.002 w=0.2 g=0.2 d=0.01 v=0.05 u=0.06",
        "b*L/m/(g+d+m)",
        "I",
    ),
    "resistance": Paper(
        "S' = L - S*(b*I + c*J) - m*S; I' = b*S*I - (r+m)*I; J' = c*S*J + p*r*I - (g+m)*J; R' = (1-p)*r*I + g*J - m*R",
        "S=990 I=10 J R",
        "L=20 m=0.02 b=0.002 c=0.0005 r=0.6 p=0.1 g=0.3",
        "L/m*max(b/(r+m), c/(g+m))",
        "I J",
    ),
    "rabies in foxes": Paper(
        "S' = (a-m)*S - (a-m)/K*S*N - b*S*I; E' = b*S*I - (k+m+(a-m)/K*N)*E; I' = k*E - (d+m+(a-m)/K*N)*I; N := S+E+I",
        "S=2 E I=0.01",
        "a=1 m=0.5 K=2 b=80 k=13 d=73",
        "k*b*K/((k+a)*(d+a))",
        "E I",
    ),
    "schistosomiasis": Paper(
        "S' = L - b*S*C - m*S + g*I; I' = b*S*C - (m+g)*I; M' = k*I - u*M; X' = A - c*X*M - d*X; "
        "Y' = c*X*M - (d+e)*Y; C' = h*Y - v*C",
        "S=990 I=10 M X=5000 Y C",
        "L=0.04 m=4e-5 b=4e-7 g=0.003 k=6 u=2 A=45 c=1e-6 d=0.009 e=0.01 h=60 v=1",
        "sqrt(b*L/m*h/v/(d+e) * c*A/d*k/u/(m+g))",
        "I M Y C",
    ),
}
