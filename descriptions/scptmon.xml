<?xml version='1.0' encoding='UTF-8'?>
<seiscomp>
  <module name="scptmon" category="Processing">
    <description>Raises an alert when a signal comes from a watched site.</description>
    <configuration>
      <group name="scpt">
        <description>Shared by scpt's modules if set in global.cfg.</description>
        <parameter name="stationDir" type="directory" default="@SYSTEMCONFIGDIR@/scpt">
          <description>The folder of station files, station_NET_STA.xml. SIGHUP reads it again.</description>
        </parameter>
        <parameter name="inventory" type="list:string" default="@SYSTEMCONFIGDIR@/inventory">
          <description>Files, folders or FDSN services with the stations' metadata.</description>
        </parameter>
        <parameter name="stations" type="list:string">
          <description>The stations to work on, as NET.STA with * and ?. By default those that have a station file.</description>
        </parameter>
        <parameter name="part" type="string" default="1/1">
          <description>Work on the K-th of N parts of the stations, so that N instances share them.</description>
        </parameter>
        <parameter name="events" type="string" default="alerts" values="alerts,all,none">
          <description>Which sources get origins and an event in SeisComP.</description>
        </parameter>
        <parameter name="feedAutoloc" type="boolean" default="false">
          <description>Send picks to PICK, with the amplitudes snr and mb, so that scautoloc uses them.</description>
        </parameter>
        <parameter name="yieldToNetwork" type="boolean" default="true">
          <description>Keep origins and amplitudes behind the network's own. With false they compete like any locator's.</description>
        </parameter>
        <parameter name="useBindings" type="boolean" default="true">
          <description>Follow detecStream, detecLocid and detecEnable where no station file says otherwise.</description>
        </parameter>
        <parameter name="stateDir" type="directory" default="@ROOTDIR@/var/lib/scpt">
          <description>The folder for the saved position, the journal and the outbox.</description>
        </parameter>
        <parameter name="healthInterval" type="double" default="10" unit="s">
          <description>The time between reports of health.</description>
        </parameter>
        <parameter name="certificate" type="file">
          <description>A certificate to trust for scmps://, beside the system's.</description>
        </parameter>
      </group>
    </configuration>
    <command-line>
      <synopsis>scptmon [options]</synopsis>
      <group name="Generic">
        <option long-flag="help" flag="h">
          <description>show this help message and exit</description>
        </option>
        <option long-flag="version" flag="V">
          <description>show program's version number and exit</description>
        </option>
      </group>
      <group name="Settings">
        <option long-flag="host" flag="H" argument="arg">
          <description>The bus, as [scmp[s]://][USER:PASSWORD@]HOST[:PORT][/QUEUE]. [connection.server]</description>
        </option>
        <option long-flag="user" flag="u" argument="arg">
          <description>The name on the bus, unique there; by default the module's, with its part. [connection.username]</description>
        </option>
        <option long-flag="primary-group" flag="g" argument="arg">
          <description>The group for the picks of scptpick and scptazi, or for the origins of scptmon and scptloc. [connection.primaryGroup]</description>
        </option>
        <option long-flag="record-url" flag="I" argument="arg">
          <description>The waveforms: a file, a folder or a record-stream URL. [recordstream]</description>
        </option>
        <option long-flag="agencyID" argument="arg">
          <description>The agency named in the results. [agencyID]</description>
        </option>
        <option long-flag="verbosity" argument="arg">
          <description>What is logged: 1 errors, 2 warnings too, 3 each result too, 4 everything. [logging.level]</description>
        </option>
        <option long-flag="config" argument="arg">
          <description>The folder of station files, station_NET_STA.xml. SIGHUP reads it again. [scpt.stationDir]</description>
        </option>
        <option long-flag="inventory-db" argument="arg">
          <description>Files, folders or FDSN services with the stations' metadata. [scpt.inventory]</description>
        </option>
        <option long-flag="stations" argument="arg">
          <description>The stations to work on, as NET.STA with * and ?. By default those that have a station file. [scpt.stations]</description>
        </option>
        <option long-flag="part" argument="arg">
          <description>Work on the K-th of N parts of the stations, so that N instances share them. [scpt.part]</description>
        </option>
        <option long-flag="events" argument="arg">
          <description>Which sources get origins and an event in SeisComP. One of alerts, all, none. [scpt.events]</description>
        </option>
        <option long-flag="state-dir" argument="arg">
          <description>The folder for the saved position, the journal and the outbox. [scpt.stateDir]</description>
        </option>
      </group>
      <group name="Mode">
        <option long-flag="ep" argument="arg">
          <description>Work on files, with no bus: read the results of the stage before (QuakeML or SeisComP XML; - for standard input), and write them with this module's added.</description>
        </option>
        <option long-flag="output" flag="o" argument="arg">
          <description>Where --ep writes; by default standard output.</description>
        </option>
        <option long-flag="format" argument="arg">
          <description>What --ep writes; by default QuakeML.</description>
        </option>
        <option long-flag="playback">
          <description>Replay: neither use nor change the saved state. After the last record, go on answering.</description>
        </option>
        <option long-flag="speed" argument="arg">
          <description>The pace at which files are replayed: 1 is real time. By default, or with 0, full speed.</description>
        </option>
        <option long-flag="start-time" argument="arg">
          <description>Give results from this UTC time on, unless the saved position is later.</description>
        </option>
        <option long-flag="end-time" argument="arg">
          <description>Give results up to this UTC time.</description>
        </option>
        <option long-flag="offline">
          <description>Use no bus; print the results, and stop after the last record.</description>
        </option>
        <option long-flag="test">
          <description>Listen to the bus, but print the results instead of sending them.</description>
        </option>
      </group>
      <group name="Process">
        <option long-flag="config-file" argument="arg">
          <description>Read this .cfg file in place of all the usual ones.</description>
        </option>
        <option long-flag="name" argument="arg">
          <description>Run as an alias, with the .cfg files, log and state of that name.</description>
        </option>
        <option long-flag="daemon" flag="D">
          <description>Go into the background once the settings are found good.</description>
        </option>
        <option long-flag="lockfile" flag="l" argument="arg">
          <description>Hold a lock on this file, and put the pid in it.</description>
        </option>
        <option long-flag="database" flag="d" argument="arg">
          <description>Accepted, as by any SeisComP module, but not used. Results reach the database through scmaster.</description>
        </option>
        <option long-flag="config-db" argument="arg">
          <description>Accepted, as by any SeisComP module, but not used.</description>
        </option>
        <option long-flag="plugins" argument="arg">
          <description>Accepted, as by any SeisComP module, but not used.</description>
        </option>
        <option long-flag="syslog" flag="s">
          <description>Log to syslog.</description>
        </option>
        <option long-flag="log-file" argument="arg">
          <description>Log to this file; for a daemon, @LOGDIR@/NAME.log.</description>
        </option>
        <option long-flag="console" argument="arg">
          <description>Whether to log to standard error; by default only in the foreground.</description>
        </option>
        <option long-flag="" flag="v">
          <description>Log one level more; may be repeated.</description>
        </option>
        <option long-flag="debug">
          <description>Log everything, to standard error too.</description>
        </option>
      </group>
    </command-line>
  </module>
</seiscomp>
