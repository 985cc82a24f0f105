<?xml version="1.0" encoding="UTF-8"?>
<!-- Station Malyn and the sites that Hordiienko and colleagues watch from it. The back-azimuths, emergence
     angles and S-P times are the papers'. The coordinates are approximate, and the codes are made up. -->
<station xmlns="urn:scpt:station:1" network="XX" code="MALN" name="Malyn" latitude="50.70" longitude="29.22">
  <site id="south-ukraine-npp" name="South Ukraine NPP" latitude="47.812" longitude="31.218"
        backazimuth="153.5" emergence="37" s-minus-p="42"/>
  <site id="khmelnytskyi-npp" name="Khmelnytskyi NPP" latitude="50.302" longitude="26.649"
        backazimuth="256.1" emergence="30" s-minus-p="23"/>
  <site id="rivne-npp" name="Rivne NPP" latitude="51.327" longitude="25.892"
        backazimuth="286.2" emergence="32" s-minus-p="28"/>
  <!-- 47 s is as printed, but 528 km takes 57 s. `scpt check` points this out. -->
  <site id="zaporizhzhia-npp" name="Zaporizhzhia NPP" latitude="47.511" longitude="34.586"
        backazimuth="130.4" emergence="44" s-minus-p="47"/>
  <site id="chornobyl-npp" name="Chornobyl NPP" latitude="51.389" longitude="30.099"
        backazimuth="39.4" emergence="25" s-minus-p="14"/>
  <site id="kyiv-hpp" name="Kyiv HPP" latitude="50.588" longitude="30.512"
        backazimuth="101.3" emergence="25" s-minus-p="13"/>
  <site id="kaniv-hpp" name="Kaniv HPP" latitude="49.766" longitude="31.470"
        backazimuth="124.8" emergence="30" s-minus-p="24"/>
  <site id="kremenchuk-hpp" name="Kremenchuk HPP" latitude="49.077" longitude="33.251"
        backazimuth="121.4" emergence="35" s-minus-p="38"/>
  <site id="kamianske-hpp" name="Kamianske HPP" latitude="48.548" longitude="34.541"
        backazimuth="120.7" emergence="40" s-minus-p="53"/>
  <site id="dnipro-hpp" name="Dnipro HPP" latitude="47.869" longitude="35.086"
        backazimuth="123.9" emergence="46" s-minus-p="60"/>
  <site id="kakhovka-hpp" name="Kakhovka HPP" latitude="46.778" longitude="33.370"
        backazimuth="142.4" emergence="46" s-minus-p="62"/>
  <site id="vrancea" name="Vrancea zone" latitude="45.7" longitude="26.6" depth-km="145" radius-km="40"
        backazimuth="205" emergence="46" s-minus-p="66"/>
  <site id="chernivtsi" name="Chernivtsi, 2020" backazimuth="210" emergence="34" s-minus-p="30"/>

  <zone latitude="45.7" longitude="26.6" depth-km="145" radius-km="60"/>
</station>
