<?xml version='1.0' encoding='UTF-8'?>
<seiscomp>
  <module name="scptmon" category="Processing">
    <description>Raises an alert when a signal comes from a watched site.</description>
    <configuration>
      <group name="scpt">
        <description>Shared by scpt's modules if set in global.cfg.</description>
        <parameter name="stationDir" type="directory" default="@SYSTEMCONFIGDIR@/scpt">
          <description>The folder of station files, station_NET_STA.xml. SIGHUP reloads it.</description>
        </parameter>
        <parameter name="inventory" type="list:string" default="@SYSTEMCONFIGDIR@/inventory">
          <description>Station metadata: files, folders or FDSN services.</description>
        </parameter>
        <parameter name="stations" type="list:string">
          <description>The stations to process, as NET.STA with * and ?. By default those with a station file.</description>
        </parameter>
        <parameter name="part" type="string" default="1/1">
          <description>Split the stations among N instances, and process the K-th part.</description>
        </parameter>
        <parameter name="events" type="string" default="alerts" values="alerts,all,none">
          <description>Which events are sent to SeisComP.</description>
        </parameter>
        <parameter name="feedAutoloc" type="boolean" default="false">
          <description>Send picks to PICK, with the amplitudes snr and mb, for scautoloc.</description>
        </parameter>
        <parameter name="yieldToNetwork" type="boolean" default="true">
          <description>Give the network's origins and amplitudes priority. With false, scpt's compete with them.</description>
        </parameter>
        <parameter name="useBindings" type="boolean" default="true">
          <description>Use the bindings detecStream, detecLocid and detecEnable, unless a station file overrides them.</description>
        </parameter>
        <parameter name="stateDir" type="directory" default="@ROOTDIR@/var/lib/scpt">
          <description>The folder for the journal and the outbox, from which a restart continues.</description>
        </parameter>
        <parameter name="healthInterval" type="double" default="10" unit="s">
          <description>The interval between health reports.</description>
        </parameter>
        <parameter name="certificate" type="file">
          <description>A further CA certificate to trust for scmps://.</description>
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
          <description>The message bus, as [scmp[s]://][USER:PASSWORD@]HOST[:PORT][/QUEUE]. [connection.server]</description>
        </option>
        <option long-flag="user" flag="u" argument="arg">
          <description>The client name on the bus, which must be unique. By default the module's name and part. [connection.username]</description>
        </option>
        <option long-flag="primary-group" flag="g" argument="arg">
          <description>The messaging group for picks (scptpick, scptazi) or origins (scptmon, scptloc). [connection.primaryGroup]</description>
        </option>
        <option long-flag="record-url" flag="I" argument="arg">
          <description>The waveforms: a file, a folder or a record-stream URL. [recordstream]</description>
        </option>
        <option long-flag="agencyID" argument="arg">
          <description>The agency named in results. [agencyID]</description>
        </option>
        <option long-flag="verbosity" argument="arg">
          <description>The log level: 1 errors, 2 warnings, 3 results, 4 debug. [logging.level]</description>
        </option>
        <option long-flag="config" argument="arg">
          <description>The folder of station files, station_NET_STA.xml. SIGHUP reloads it. [scpt.stationDir]</description>
        </option>
        <option long-flag="inventory-db" argument="arg">
          <description>Station metadata: files, folders or FDSN services. [scpt.inventory]</description>
        </option>
        <option long-flag="stations" argument="arg">
          <description>The stations to process, as NET.STA with * and ?. By default those with a station file. [scpt.stations]</description>
        </option>
        <option long-flag="part" argument="arg">
          <description>Split the stations among N instances, and process the K-th part. [scpt.part]</description>
        </option>
        <option long-flag="events" argument="arg">
          <description>Which events are sent to SeisComP. One of alerts, all, none. [scpt.events]</description>
        </option>
        <option long-flag="state-dir" argument="arg">
          <description>The folder for the journal and the outbox, from which a restart continues. [scpt.stateDir]</description>
        </option>
      </group>
      <group name="Mode">
        <option long-flag="ep" argument="arg">
          <description>Process files without a bus: read the previous module's QuakeML or SeisComP XML (- for standard input), and add this module's results.</description>
        </option>
        <option long-flag="output" flag="o" argument="arg">
          <description>The output of --ep; by default stdout.</description>
        </option>
        <option long-flag="format" argument="arg">
          <description>The format of --ep; by default QuakeML.</description>
        </option>
        <option long-flag="playback">
          <description>Replay data without the journal; keep running at the end.</description>
        </option>
        <option long-flag="speed" argument="arg">
          <description>1 is real time; 0 (default) is full speed.</description>
        </option>
        <option long-flag="start-time" argument="arg">
          <description>Give no results before this UTC time.</description>
        </option>
        <option long-flag="end-time" argument="arg">
          <description>Give no results after this UTC time.</description>
        </option>
        <option long-flag="offline">
          <description>Print the results without a bus, and exit at the end.</description>
        </option>
        <option long-flag="test">
          <description>Listen to the bus, but print results instead of sending them.</description>
        </option>
      </group>
      <group name="Process">
        <option long-flag="config-file" argument="arg">
          <description>Read only this .cfg file.</description>
        </option>
        <option long-flag="name" argument="arg">
          <description>Run as an alias, with its own .cfg, log and state.</description>
        </option>
        <option long-flag="daemon" flag="D">
          <description>Run in the background.</description>
        </option>
        <option long-flag="lockfile" flag="l" argument="arg">
          <description>Lock this file and write the pid to it.</description>
        </option>
        <option long-flag="database" flag="d" argument="arg">
          <description>Ignored; accepted for compatibility with SeisComP.</description>
        </option>
        <option long-flag="config-db" argument="arg">
          <description>Ignored; accepted for compatibility with SeisComP.</description>
        </option>
        <option long-flag="plugins" argument="arg">
          <description>Ignored; accepted for compatibility with SeisComP.</description>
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
          <description>Log more; repeatable.</description>
        </option>
        <option long-flag="debug">
          <description>Log everything, also to standard error.</description>
        </option>
      </group>
    </command-line>
  </module>
</seiscomp>
