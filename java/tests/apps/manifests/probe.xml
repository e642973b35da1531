<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.probe">
    <uses-permission android:name="other.OPEN" />

    <application android:name="probe.ProbeApplication">
        <service android:name="probe.Probe$Local" />
        <service android:name="probe.Probe$Remote" android:process=":remote">
            <intent-filter>
                <action android:name="probe.VIEW" />
                <data android:scheme="book" android:host="shelf" />
            </intent-filter>
        </service>
        <service android:name="probe.Probe$Isolated" android:isolatedProcess="true" />
        <service android:name="probe.Probe$Broken" android:process=":remote" />
        <service android:name="probe.Probe$BrokenLocal" />
        <service android:name="probe.MessengerService" android:process=":kotlin" />
    </application>
</manifest>
