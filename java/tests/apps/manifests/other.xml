<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.other">
    <permission android:name="other.OPEN" />
    <permission android:name="other.STAFF" />

    <application>
        <service android:name="probe.Probe$Remote" android:exported="true" android:permission="other.OPEN" />
        <service android:name="probe.Probe$Local" />
        <service android:name="probe.Probe$Staff" android:exported="true" android:permission="other.STAFF" />
    </application>
</manifest>
