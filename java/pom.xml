<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 http://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <groupId>org.softbinder</groupId>
  <artifactId>softbinder</artifactId>
  <!-- The version of the Cargo workspace. The native library refuses any other. -->
  <version>0.1.0</version>
  <name>softbinder</name>
  <description>Android's Binder services on a desktop JVM, across real processes</description>

  <licenses>
    <license><name>MIT OR Apache-2.0</name></license>
    <license>
      <name>Apache-2.0</name>
      <comments>The patched copies of Android's classes in the jar.</comments>
    </license>
  </licenses>

  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <generated.dir>${project.build.directory}/generated-sources/softbinder</generated.dir>
    <cargo.target.dir>${project.basedir}/../target</cargo.target.dir>
    <!-- Holds libbinder_ndk.so and softbinder. Set it to an absolute path, and cargo is not run. -->
    <softbinder.native.dir>${cargo.target.dir}/release</softbinder.native.dir>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.robolectric</groupId>
      <artifactId>android-all</artifactId>
      <version>14-robolectric-10818077</version>
    </dependency>
    <dependency>
      <!-- Only for src/build. -->
      <groupId>org.ow2.asm</groupId>
      <artifactId>asm-tree</artifactId>
      <version>9.8</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>junit</groupId>
      <artifactId>junit</artifactId>
      <version>4.13.2</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.junit.jupiter</groupId>
      <artifactId>junit-jupiter-api</artifactId>
      <version>5.10.2</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>

  <build>
    <resources>
      <resource>
        <directory>src/main/resources</directory>
        <filtering>true</filtering>
      </resource>
      <resource>
        <directory>${softbinder.native.dir}</directory>
        <targetPath>org/softbinder/internal/runtime/linux-${os.arch}</targetPath>
        <includes>
          <include>libbinder_ndk.so</include>
          <include>softbinder</include>
        </includes>
      </resource>
    </resources>

    <plugins>
      <plugin>
        <artifactId>maven-resources-plugin</artifactId>
        <version>3.3.1</version>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.13.0</version>
        <configuration>
          <compilerArgs>
            <arg>-Xlint:all</arg>
            <arg>-Werror</arg>
            <arg>-proc:none</arg>
            <!-- Spares each new process the start-up of java.lang.invoke for its first `+`. -->
            <arg>-XDstringConcat=inline</arg>
          </compilerArgs>
        </configuration>
      </plugin>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <version>3.5.0</version>
        <executions>
          <execution>
            <id>aidl</id>
            <phase>generate-sources</phase>
            <goals><goal>exec</goal></goals>
            <configuration>
              <executable>${softbinder.native.dir}/softbinder</executable>
              <commandlineArgs>aidl --lang java -o "${generated.dir}" -I ../libbinder/aidl ../libbinder/aidl/softbinder/app ../libbinder/aidl/softbinder/bound</commandlineArgs>
              <sourceRoot>${generated.dir}</sourceRoot>
            </configuration>
          </execution>
          <execution>
            <id>refusals</id>
            <phase>generate-sources</phase>
            <goals><goal>exec</goal></goals>
            <configuration>
              <executable>${java.home}/bin/java</executable>
              <classpathScope>compile</classpathScope>
              <arguments>
                <argument>-XX:TieredStopAtLevel=1</argument>
                <argument>-classpath</argument>
                <classpath/>
                <argument>src/build/java/Refusals.java</argument>
                <argument>${generated.dir}</argument>
              </arguments>
            </configuration>
          </execution>
          <execution>
            <id>patch-android</id>
            <phase>process-classes</phase>
            <goals><goal>exec</goal></goals>
            <configuration>
              <executable>${java.home}/bin/java</executable>
              <classpathScope>compile</classpathScope>
              <arguments>
                <argument>-XX:TieredStopAtLevel=1</argument>
                <argument>-classpath</argument>
                <classpath/>
                <argument>src/build/java/Patcher.java</argument>
                <argument>${project.build.outputDirectory}</argument>
              </arguments>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <version>3.5.2</version>
      </plugin>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <version>3.4.2</version>
        <configuration>
          <archive><manifest><mainClass>org.softbinder.Main</mainClass></manifest></archive>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-install-plugin</artifactId>
        <version>3.1.3</version>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <id>cargo</id>
      <activation>
        <property><name>!softbinder.native.dir</name></property>
      </activation>
      <build>
        <plugins>
          <plugin>
            <groupId>org.codehaus.mojo</groupId>
            <artifactId>exec-maven-plugin</artifactId>
            <executions>
              <execution>
                <id>cargo</id>
                <phase>initialize</phase>
                <goals><goal>exec</goal></goals>
                <configuration>
                  <executable>cargo</executable>
                  <commandlineArgs>build --release --locked -p softbinder-ndk -p softbinder-cli --target-dir "${cargo.target.dir}"</commandlineArgs>
                </configuration>
              </execution>
            </executions>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
