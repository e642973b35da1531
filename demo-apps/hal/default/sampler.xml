<manifest version="1.0" type="device">
    <hal format="aidl">
        <name>vendor.example.sampler</name>
        <version>1</version>
        <fqname>ISampler/default</fqname>
    </hal>
</manifest>
