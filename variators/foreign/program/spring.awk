# Stands in for your simulator: a helical spring under load. Usage: awk -f spring.awk INPUT
{ given[$1] = $2 }

END {
    pi = 3.14159265358979
    wire = given["wire_mm"]; diameter = given["diameter_mm"]; coils = given["coils"]; load = given["load_n"]
    is_steel = given["material"] == "steel"
    density = is_steel ? 7.85e-3 : 8.8e-3 # g/mm^3
    modulus = is_steel ? 79300 : 41400    # MPa
    strength = is_steel ? 840 : 480       # MPa
    stress = 8 * load * diameter / (pi * wire^3) * (1 + wire / diameter / 2)

    print "Helical spring of", given["material"]
    print "Mass   =", density * pi^2 * wire^2 * diameter * (coils + 2) / 4, "g"
    print "Travel =", 8 * load * diameter^3 * coils / (modulus * wire^4), "mm"
    print "Stress =", stress, "MPa"
    print "Safety =", strength / stress
}
